"""Checks on the whole circuit that a simulator would only answer with "singular matrix", or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields
from itertools import pairwise

from ibis2spice.base.diagnostics import InputError, Location, Log, nearest
from ibis2spice.circuit import elements as el
from ibis2spice.circuit.expressions import GROUND, Current, Expr, Voltage, walk
from ibis2spice.circuit.netlist import Circuit, flatten

# On a supply rail, a resistor above the first is as good as open, and an inductor below the second as good as a short.
_OPEN_OHMS, _SHORT_HENRIES = 1e6, 1e-11


class NodeGroups:
    """Nodes that are joined, as a union-find forest."""

    def __init__(self) -> None:
        self._parent: dict[str, str] = {}

    def root(self, node: str) -> str:
        while (parent := self._parent.get(node, node)) != node:
            self._parent[node] = node = self._parent.get(parent, parent)
        return node

    def join(self, a: str, b: str) -> bool:
        """False if they were joined already."""
        a, b = self.root(a), self.root(b)
        self._parent[a] = b
        return a != b


def port_aliases(elements: Iterable[el.Element], shared: frozenset[str]) -> dict[str, str]:
    """`x1.in` for a port of x1 is the node that the port is connected to."""
    aliases: dict[str, str] = {}

    def visit(inner: Iterable[el.Element], prefix: str) -> None:
        for instance in (element for element in inner if isinstance(element, el.Instance)):
            for port, node in zip(instance.subcircuit.ports, instance.nodes):
                outer = node if node == GROUND or node in shared else prefix + node
                aliases[f"{prefix}{instance.name}.{port}"] = aliases.get(outer, outer)
            aliases.update({f"{prefix}{instance.name}.{node}": node for node in shared})
            visit(instance.subcircuit.elements, f"{prefix}{instance.name}.")

    visit(elements, "")
    return aliases


class FlatCircuit:
    """The flat circuit's nodes and sources, and what is wrong with how they are joined."""

    def __init__(self, circuit: Circuit) -> None:
        self.elements = list(flatten(circuit))
        self.nodes: dict[str, Location | None] = {GROUND: None}
        for element in self.elements:
            for node in element.nodes:
                self.nodes.setdefault(node, element.where)
        for comparator in (element for element in self.elements if isinstance(element, el.Comparator)):
            inputs = (
                n for part in walk(comparator.signal) if isinstance(part, Voltage) for n in (part.plus, part.minus)
            )
            self.nodes |= {node: comparator.where for node in inputs if node not in self.nodes}
        self.by_name = {element.name: element for element in self.elements}

    def check_signals(self, expr: Expr, where: Location | None) -> None:
        for part in walk(expr):
            for node in (part.plus, part.minus) if isinstance(part, Voltage) else ():
                if node not in self.nodes:
                    hint = nearest(node, (name for name in self.nodes if "'" not in name))
                    raise InputError("unknown-node", f"nothing is connected to node '{node}'", where, hint)
            if isinstance(part, Current) and part.element not in self.by_name:
                path, dot, leaf = part.element.rpartition(".")
                name = path + dot + (leaf[1:].removesuffix("'sense") if leaf.endswith("'sense") else leaf)
                hint = nearest(name, (known for known in self.by_name if "'" not in known))
                raise InputError(
                    "unknown-element", f"there is no element '{name}' whose current can be read", where, hint
                )

    def check(self, faults: Log) -> None:
        rigid = NodeGroups()
        for element in self.elements:
            with faults.collecting():
                for expr in expressions(element):
                    if not isinstance(element, el.Controlled) or isinstance(expr, Current):
                        self.check_signals(expr, element.where)
                for name in element.inductors if isinstance(element, el.Coupling) else ():
                    if not isinstance(self.by_name.get(name), el.Inductor):
                        raise InputError("unknown-element", f"there is no linear inductor '{name}'", element.where)
                if _sets_voltage(element) and not rigid.join(*(*element.nodes, GROUND)[:2]):
                    hint = "With power=on a buffer drives its own rails." * any("'rail" in n for n in self.by_name)
                    message = f"this closes a loop of voltage sources and inductors at node {element.nodes[0]}"
                    raise InputError("voltage-loop", message, element.where, hint)

    def leaks(self, log: Log) -> list[el.Element]:
        """1 Tohm to ground from each group of nodes that has no other DC path there, as HSPICE's GMINDC gives."""
        for element in self.elements:
            if isinstance(element, el.Controlled) and isinstance(element.control, Voltage):
                for node in (element.control.plus, element.control.minus):
                    self.nodes.setdefault(node, element.where)
        groups = NodeGroups()
        for element in self.elements:
            for a, b in _dc_paths(element):
                groups.join(a, b)
        leaks: list[el.Element] = []
        for node, where in self.nodes.items():
            if groups.join(node, GROUND):
                leaks.append(el.Resistor(f"r{len(leaks)}'leak", (node, GROUND), 1e12, noisy=False))
                if "'" not in node:
                    log.warn(
                        "floating-node", f"node {node} has no DC path to ground, and is given one of 1 Tohm", where
                    )
        return leaks

    def bare_rails(self, *, or_decoupled: bool = False) -> dict[str, Location | None]:
        """Nodes that hang on inductors and nonlinear conductances alone, with the place of such an inductor.

        Two rails with a capacitor between them are decoupled, but may still hang so together.
        """
        groups = NodeGroups()
        for a, b in (path for element in self.elements for path in _stiff_paths(element)):
            groups.join(a, b)
        fed = {groups.root(node): e.where for e in self.elements if isinstance(e, el.Inductor) for node in e.nodes}
        decoupled = [] if or_decoupled else [e.nodes[0] for e in self.elements if isinstance(e, el.Capacitor)]
        for node in (GROUND, *decoupled):
            fed.pop(groups.root(node), None)
        bare: dict[str, str] = {}
        for source in (element for element in self.elements if fed and isinstance(element, el.Behavioural)):
            ends = {groups.root(node): node for node in source.nodes}
            read = {n for part in walk(source.value) if isinstance(part, Voltage) for n in (part.plus, part.minus)}
            if len(ends) > 1:
                bare |= {group: node for group, node in ends.items() if group in fed and node in read}
        bare |= {
            group: node for node in self.nodes if "'" not in node and "'" in bare.get(group := groups.root(node), "")
        }
        return {node: fed[group] for group, node in bare.items()}


def expressions(element: el.Element) -> Iterator[Expr]:
    return (value for entry in fields(element) if isinstance(value := getattr(element, entry.name), Expr))


def _sets_voltage(element: el.Element) -> bool:
    if isinstance(element, el.Controlled | el.Behavioural) and element.quantity == "v":
        return not any(isinstance(part, Current) for expr in expressions(element) for part in walk(expr))
    return isinstance(element, el.Inductor | el.Comparator) or (
        isinstance(element, el.Source) and element.quantity == "v"
    )


def _stiff_paths(element: el.Element) -> Iterable[tuple[str, ...]]:
    """Those that can take a sudden change of current."""
    match element:
        case el.Capacitor() | el.Semiconductor():
            return pairwise(element.nodes)
        case el.Inductor(henries=henries):
            return [element.nodes] if henries < _SHORT_HENRIES else ()
        case el.Behavioural(quantity="i"):
            return ()
        case el.Resistor(ohms=ohms) if ohms > _OPEN_OHMS:
            return ()
    return _dc_paths(element)


def _dc_paths(element: el.Element) -> Iterable[tuple[str, ...]]:
    nodes = element.nodes
    match element:
        case el.Capacitor():
            return ()
        case el.Comparator() | el.Shaper():
            return [(node, GROUND) for node in nodes]
        case el.Line():
            return [nodes[::2], nodes[1::2]] if nodes[1] == nodes[3] else [nodes[:2], nodes[2:]]
        case el.Network():
            return list(zip(nodes[::2], nodes[1::2]))
        case el.Semiconductor(letter="m"):
            return pairwise(nodes[:1] + nodes[2:])
        case el.Source(quantity="i"):
            return ()
        case el.Controlled(quantity="i") | el.Behavioural(quantity="i"):
            own = any(
                part in (Voltage(*nodes), Voltage(*nodes[::-1])) for e in expressions(element) for part in walk(e)
            )
            return [nodes] * own
    return pairwise(nodes)
