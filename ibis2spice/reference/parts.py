"""Split a circuit into the parts that cannot act on each other, so that one's events do not cut the others' steps.

Nets are apart if they share only ground, and nodes that ideal sources hold against it. Each part gets a copy of the
sources that it uses, and the current of such a source is the sum of its copies'.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from ibis2spice.circuit import elements as el
from ibis2spice.circuit.expressions import GROUND
from ibis2spice.circuit.topology import NodeGroups
from ibis2spice.reference.system import holds_a_node, signals_read

Signal = tuple[str, str]
"""`v` and a node, or `i` and an element."""


def _touched(element: el.Element) -> list[Signal]:
    """What it has a part in setting."""
    coils = element.inductors if isinstance(element, el.Coupling) else ()
    return [("v", node) for node in element.nodes if node != GROUND] + [("i", name) for name in (element.name, *coils)]


def _grouped(elements: Sequence[el.Element], links: Callable[[el.Element], Iterable[Signal]]) -> list[list[el.Element]]:
    """Elements that have a signal in common come together."""
    joined, groups = NodeGroups(), defaultdict(list)
    for element in elements:
        for quantity, name in links(element):
            joined.join(f"{quantity} {name}", f"i {element.name}")
    for element in elements:
        groups[joined.root(f"i {element.name}")].append(element)
    return list(groups.values())


def without_idle_logic(elements: Sequence[el.Element], is_wanted: Callable[[Signal], bool]) -> list[el.Element]:
    """Leave out the comparators, and the gates around them, whose outputs nothing reads and nobody wants."""
    groups = _grouped(elements, _touched)
    owner = {signal: k for k, group in enumerate(groups) for element in group for signal in _touched(element)}
    reads = [{owner.get(signal, k) for e in group for signal in signals_read(e)} for k, group in enumerate(groups)]
    needed = {k for signal, k in owner.items() if is_wanted(signal)}
    for k, group in enumerate(groups):
        if k in reads[k] or not all(isinstance(e, el.Comparator | el.Behavioural | el.Resistor) for e in group):
            needed.add(k)
    waiting = list(needed)
    while waiting:
        found = reads[waiting.pop()] - needed
        needed |= found
        waiting += found
    kept = {id(element) for k in needed for element in groups[k]}
    return [element for element in elements if id(element) in kept]


def independent_parts(elements: Sequence[el.Element]) -> list[list[el.Element]]:
    """Nets with no logic and no lines have few events of their own, and stay together."""
    shared = _shared_sources(elements)
    shared_ids = {id(source) for source in shared.values()}

    def signals(element: el.Element) -> list[Signal]:
        return [*_touched(element), *signals_read(element)]

    rest = [element for element in elements if id(element) not in shared_ids]
    parts, plain = [], list[el.Element]()
    for group in _grouped(rest, lambda element: (signal for signal in signals(element) if signal not in shared)):
        if any(isinstance(element, el.Comparator | el.Shaper | el.Line | el.Network) for element in group):
            parts.append(group)
        else:
            plain += group
    used = {signal for element in rest for signal in signals(element)}
    plain += [source for signal, source in shared.items() if signal not in used]
    if plain or not parts:
        parts.append(plain)
    if len(parts) == 1:
        return [list(elements)]
    needs = [
        dict.fromkeys(s for element in part for s in signals(element) if s in shared and s in used) for part in parts
    ]
    return [[*(shared[signal] for signal in need), *part] for part, need in zip(parts, needs)]


def _shared_sources(elements: Sequence[el.Element]) -> dict[Signal, el.Element]:
    """By the voltage that each holds. One whose current is read passes on what its loads do."""
    read = {signal for element in elements for signal in signals_read(element)}
    logic = {node for e in elements if isinstance(e, el.Comparator | el.Shaper) for node in e.nodes}
    holders = defaultdict(list)
    for source in filter(holds_a_node, elements):
        holders[source.nodes[0]].append(source)
    return {
        ("v", node): source
        for node, (source, *others) in holders.items()
        if not others and node not in logic and ("i", source.name) not in read
    }
