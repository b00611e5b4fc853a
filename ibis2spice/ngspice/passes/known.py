"""Which voltages follow from the independent sources alone, whatever the rest of the circuit does."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from ibis2spice.circuit import elements as el
from ibis2spice.circuit.analyses import Ac, Analysis, Noise, Transient
from ibis2spice.circuit.expressions import GROUND, Call, Expr, Number, Time, Voltage, as_expr
from ibis2spice.circuit.stimuli import Pulse, Pwl
from ibis2spice.ngspice.passes.traces import Trace, aligned, combined

# A longer chain of sources is not followed, for the sake of Python's stack.
_LONGEST_CHAIN = 40
# Two inputs that switch closer together than a comparator can tell switch at once: there is no pulse between them.
_SHORTEST_PULSE = 1e-13


class KnownSignals:
    """A trace holds in each transient, and its value at time zero holds in the other analyses. None is "not known"."""

    def __init__(self, flat: Sequence[el.Element], analyses: Sequence[Analysis]) -> None:
        transients = [analysis for analysis in analyses if isinstance(analysis, Transient)]
        self.stop = max(analysis.stop for analysis in transients)
        self._has_dc = len(transients) < len(analyses)
        self._has_ac = any(isinstance(analysis, Ac | Noise) for analysis in analyses)
        self._external: Collection[str] = {n for t in transients if t.cosimulation for n in t.cosimulation.sources}
        self._touching: dict[str, list[el.Element]] = defaultdict(list)
        for element in flat:
            for node in set(element.nodes):
                self._touching[node].append(element)
        self._voltages: dict[str, Trace | None] = {GROUND: Trace.steady(0.0, self.stop)}
        self._following: list[str] = []

    def voltage(self, node: str) -> Trace | None:
        if node in self._voltages:
            return self._voltages[node]
        if node in self._following or len(self._following) > _LONGEST_CHAIN:
            return None
        self._following.append(node)
        found = (self._set_by(element, node) for element in self._touching[node])
        trace = self._voltages[node] = next(filter(None, found), None) or self._across_resistor(node)
        self._following.pop()
        if trace:  # a neighbour that was asked on the way could not build on this node, and now can
            for other in (other for element in self._touching[node] for other in element.nodes):
                if self._voltages.get(other, trace) is None:
                    del self._voltages[other]
        return trace

    def constant(self, node: str) -> float | None:
        trace = self.voltage(node)
        return trace.constant if trace else None

    def value(self, expr: Expr) -> Trace | None:
        match expr:
            case Number(value):
                return Trace.steady(value, self.stop)
            case Time():
                return Trace.through(np.array([0.0, self.stop]), np.array([0.0, self.stop]), self.stop)
            case Voltage(plus, minus):
                return self.voltage(plus) if minus == GROUND else _of("-", self.voltage(plus), self.voltage(minus))
            case Call(function, arguments):
                return self._call(function, arguments)
        return None

    def edges(self, drive: Expr) -> Trace | None:
        """A logic signal as steps of 0 and 1."""
        logic = _of(">", self.value(drive), Trace.steady(0.5, self.stop))
        if logic is None:
            return None
        lasting = np.diff(logic.times) >= _SHORTEST_PULSE
        lasting[0] = True
        return Trace.steps(np.r_[logic.times[:-1][lasting], self.stop], logic.first[lasting])

    def _call(self, function: str, arguments: Sequence[Expr]) -> Trace | None:
        """A constant may decide the result, although the other arguments are unknown."""
        first = self.value(arguments[0])
        decided = first.constant if first else None
        if function == "if" and decided is not None:
            return self.value(arguments[1 if decided else 2])
        if decided is not None and function == ("||" if decided else "&&"):
            return Trace.steady(bool(decided), self.stop)
        return first and _of(function, first, *map(self.value, arguments[1:]))

    def _set_by(self, element: el.Element, node: str) -> Trace | None:
        match element:
            case el.Comparator():
                return self._state(element)
            case el.Shaper():
                drive = self.edges(element.drive)
                if drive is None or drive.constant is None:
                    return None
                response = element.responses[element.nodes.index(node)]
                return Trace.steady((response.rise if drive.constant else response.fall).value[-1], self.stop)
            case el.Source(quantity="v") | el.Controlled(quantity="v") | el.Behavioural(quantity="v"):
                plus, minus = element.nodes
                sign, other = ("+", minus) if node == plus else ("-", plus)
                base = self.voltage(other)
                return base and _of(sign, base, self._output(element))
        return None

    def _across_resistor(self, node: str) -> Trace | None:
        """A current into a resistor is how an expression gets a node of its own."""
        match self._touching[node]:
            case [el.Behavioural(quantity="i") as source, el.Resistor() as load] if (
                source.nodes == (GROUND, node) and GROUND in load.nodes
            ):
                return self.value(source.value * load.ohms)
        return None

    def _output(self, source: el.Source | el.Controlled | el.Behavioural) -> Trace | None:
        if isinstance(source, el.Behavioural):
            return self.value(source.value)
        if isinstance(source, el.Controlled):
            return self.value(source.control * source.gain)
        if source.name in self._external or (source.ac and self._has_ac):
            return None
        trace = self._stimulus(source)
        return None if trace and self._has_dc and trace.first[0] != source.dc else trace

    def _stimulus(self, source: el.Source) -> Trace | None:
        match source.stimulus:
            case None:
                return self.value(as_expr(source.dc))
            case Pwl(times, values):
                return Trace.through(np.array(times), np.array(values), self.stop)
            case Pulse(low, high, delay, rise, fall, width, period) if min(rise, fall) > 0:
                corners = np.cumsum([0.0, rise, width, fall])
                count = max(math.ceil((self.stop - delay) / period), 1)
                if count > 1 and corners[-1] > period and not math.isclose(corners[-1], period):
                    return None
                every = np.maximum.accumulate((delay + period * np.arange(count)[:, None] + corners).ravel())
                return Trace.through(every, np.tile([low, high, high, low], count), self.stop)
        return None

    def _state(self, comparator: el.Comparator) -> Trace | None:
        signal = None if comparator.starts_low else self.value(comparator.signal)
        above = _of(">", signal, Trace.steady(comparator.high, self.stop))
        below = _of("<", signal, Trace.steady(comparator.low, self.stop))
        if not (signal and above and below):
            return None
        above, below = aligned([above, below])
        starts_high = signal.first[0] > comparator.starting_level
        if below.first[0] if starts_high else above.first[0]:
            return None  # it switches as the run begins, and so has two values at time zero
        decisive = (above.first + below.first) > 0
        latest = np.maximum.accumulate(np.where(decisive, np.arange(len(decisive)), -1))
        return Trace.steps(above.times, np.where(latest < 0, starts_high, above.first[latest]))


def _of(function: str, *arguments: Trace | None) -> Trace | None:
    known = [argument for argument in arguments if argument]
    return combined(function, *known) if len(known) == len(arguments) else None
