"""The signals to judge, from a waveform file or a deck, and the receivers that a deck has on them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ibis2spice.base.diagnostics import InputError, Location, Log, nearest
from ibis2spice.buffers.assembly import BufferCircuit
from ibis2spice.buffers.blocks.receivers import differential_threshold
from ibis2spice.buffers.dies import DieCache
from ibis2spice.circuit.elements import Element, Instance, Source
from ibis2spice.circuit.expressions import GROUND
from ibis2spice.circuit.netlist import Circuit, Place, flatten
from ibis2spice.circuit.runs import Job
from ibis2spice.circuit.topology import NodeGroups
from ibis2spice.circuit.waveforms import Waveforms
from ibis2spice.eyes.criteria import Receiver, receiver_of
from ibis2spice.eyes.curve import Curve
from ibis2spice.hspice.deck import Deck

_LOGIC_MIDDLE = 0.5


def nodes_of(signal: str) -> tuple[str, ...]:
    """`a` and `v(a)` give one; `a,b` and `v(a,b)` give two."""
    name = signal.lower().replace(" ", "")
    nodes = tuple((name[2:-1] if re.fullmatch(r"v\(.*\)", name) else name).split(","))
    return nodes[:1] if nodes[1:] == ("0",) else nodes


def spelt_in(signal: str, known: Iterable[str]) -> str | None:
    """As the file or deck has it."""
    names = {name.replace(" ", ""): name for name in known}
    wishes = signal.lower().replace(" ", ""), f"v({','.join(nodes_of(signal))})", ",".join(nodes_of(signal))
    return next((names[wish] for wish in wishes if wish in names), None)


def _parts(signal: str, known: Sequence[str], where: Location) -> tuple[str | None, list[str]]:
    """The signal itself and the legs of a pair, as far as they are there."""
    nodes, whole = nodes_of(signal), spelt_in(signal, known)
    legs = [leg for node in nodes if (leg := spelt_in(node, known))] if len(nodes) == 2 else []
    if whole is None and len(legs) < 2:
        raise InputError("unknown-signal", f"there is no signal {signal}", where, nearest(signal.lower(), known))
    return whole, legs if len(legs) == 2 else []


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    curve: Curve
    legs: tuple[Curve, ...]

    @classmethod
    def of(cls, waves: Waveforms, signal: str, window: tuple[float, float], where: Location) -> Signal:
        whole, legs = _parts(signal, list(waves.signals), where)
        pins = tuple(_curve(waves, leg, window, where) for leg in legs)
        if whole:
            return cls(whole, _curve(waves, whole, window, where), pins)
        return cls(f"v({','.join(nodes_of(signal))})", Curve(pins[0].time, pins[0].volts - pins[1].volts), pins)

    @property
    def is_pair(self) -> bool:
        return len(nodes_of(self.name)) == 2


def _curve(waves: Waveforms, name: str, window: tuple[float, float], where: Location) -> Curve:
    time, volts = waves.x, waves.signals[name]
    if waves.analysis != "tran":
        raise InputError(
            "not-a-transient", f"an eye needs signals against time, and these are against {waves.axis}", where
        )
    if (falls := np.flatnonzero(~(time[1:] >= time[:-1]))).size:
        raise InputError("bad-waveform-file", f"the time goes back after {time[falls[0]]:g} s", where)
    start, stop = max(window[0], float(time[0])), min(window[1], float(time[-1]))
    if not start < stop:
        raise InputError(
            "bad-window", f"nothing is left to judge of a record from {time[0]:g} to {time[-1]:g} s", where
        )
    curve = Curve(time, volts).between(start, stop) if math.isfinite(min(map(abs, window))) else Curve(time, volts)
    if (gaps := np.flatnonzero(~np.isfinite(curve.volts))).size:
        raise InputError("bad-waveform-file", f"{name} has no value at {curve.time[gaps[0]]:g} s", where)
    return curve


def keeping(job: Job, signals: Sequence[str]) -> Job:
    """The job with these signals as its only results."""
    probes = {probe.name: probe for probe in (*job.everything, *job.probes)}
    parts = [_parts(signal, list(probes), job.where or Location("")) for signal in signals]
    names = dict.fromkeys(name for whole, legs in parts for name in (whole, *legs) if name)
    return replace(job, probes=tuple(probes[name] for name in names), measurements=())


class DeckReceivers:
    """The IBIS receivers of one circuit, by their pads. Those of `.ibis` are found at their pins too."""

    def __init__(self, deck: Deck, circuit: Circuit) -> None:
        dies = {subcircuit: converted for cache in deck.context.made(DieCache) for converted, subcircuit in cache.made}
        self._joined, self._driving = NodeGroups(), set[tuple[str, ...]]()
        steady = [e for e in flatten(circuit) if isinstance(e, Source) and e.quantity == "v" and not e.stimulus]
        for short in (source for source in steady if not source.dc):
            self._joined.join(*short.nodes)
        tied = {self._joined.root(GROUND): 0.0}
        tied |= {self._joined.root(source.nodes[0]): source.dc for source in steady if source.nodes[1] == GROUND}

        def visit(elements: Sequence[Element], place: Place) -> Iterator[tuple[tuple[str, ...], BufferCircuit]]:
            for instance in (element for element in elements if isinstance(element, Instance)):
                inner, converted = place.inside(instance), dies.get(instance.subcircuit)
                if converted is None:
                    yield from visit(instance.subcircuit.elements, inner)
                elif converted.buffer.kind.receiver:
                    pads = tuple(inner.node(port) for port in ("pad", "pad2") if port in converted.ports)
                    enable = tied.get(self._joined.root(inner.node("en"))) if "en" in converted.ports else None
                    if enable is not None and (enable > _LOGIC_MIDDLE) != converted.buffer.model.active_low:
                        self._driving.add(pads)
                    yield pads, converted

        self._found = list(visit(circuit.elements, Place.top(circuit)))

    def inputs(self) -> list[str]:
        """The pads of all but those whose enable is tied on."""
        shown = (pads for pads, _ in self._found if pads not in self._driving and "'" not in "".join(pads))
        return list(dict.fromkeys(f"v({','.join(pads)})" for pads in shown))

    def same(self, pad: str, signal: str) -> bool:
        """Whether the signal is that pad, or its pin."""
        wanted, pads = sorted(map(self._joined.root, nodes_of(signal))), nodes_of(pad)
        return any(wanted == sorted(map(self._joined.root, nodes)) for nodes in (pads, tuple(map(_pin_of, pads))))

    def on(self, signal: str, log: Log) -> Receiver | None:
        found = {
            receiver_of(c.buffer, log, differential_threshold(c.buffer, c.pair) if len(pads) == 2 else None): c
            for pads, c in self._found
            if self.same(",".join(pads), signal)
        }
        if len(found) > 1:
            models = " and ".join(converted.buffer.model.name for converted in found.values())
            raise InputError(
                "which-receiver", f"{signal} has the receivers {models}", hint="Choose one with --receiver."
            )
        return next(iter(found), None)


def _pin_of(pad: str) -> str:
    return re.sub(r"_[io]$", "", pad)
