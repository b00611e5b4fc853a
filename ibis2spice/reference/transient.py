"""A transient run: set the kernel going, and give it what it comes back for."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import chain, count, islice, takewhile

import numpy as np

from ibis2spice.base.diagnostics import SimulatorError
from ibis2spice.base.units import Array, engineering
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.cosimulation import Cosimulation, CosimulationState
from ibis2spice.circuit.elements import Line
from ibis2spice.circuit.expressions import Time, call
from ibis2spice.reference.compiler import Layout, Place, Tape
from ibis2spice.reference.kernel import stepping
from ibis2spice.reference.kernel.formula import TRACK
from ibis2spice.reference.kernel.tape import evaluate
from ibis2spice.reference.lines import LAST_AT_REST, start_lines, with_more_room
from ibis2spice.reference.networks.convolution import Convolution
from ibis2spice.reference.sources import corners, function_of_time
from ibis2spice.reference.static import Solver
from ibis2spice.reference.system import System

# The shortest step: a share of the analysis's step, but long enough for a double to resolve at the end of the run.
_SHORTEST_OF_STEP, _SHORTEST_OF_RUN = 1e-7, 1e-14
# Events are timed to an "instant": this share of the step, or of the fastest K transition.
_INSTANT = 1e-4
_FIRST_STEP_DIVISOR = 100  # of the analysis's step: at the start and after a corner, the formula is of first order
# The least range by which a signal's error is measured.
_FLOOR_VOLTS, _FLOOR_AMPS = 30 * 1e-3, 30 * 1e-6  # 30 mV and 30 uA

# The kernel returns after so many steps times values, some hundredths of a second, so that a run can be stopped.
_WORK_PER_CALL = 1_000_000
_CORNERS_PER_CALL = 4096


class _Program:
    """The other side of a co-simulation. Each source that it drives follows a ramp whose numbers change."""

    def __init__(self, cosimulation: Cosimulation, layout: Layout, stimuli: Tape) -> None:
        by_name = {source.name: (place, source.dc) for place, source in layout.system.sources}
        driven = [by_name[name] for name in cosimulation.sources]
        period, ramp, levels = cosimulation.period, cosimulation.ramp, [dc for _, dc in driven]
        self.corners = heapq.merge((k * period for k in count(1)), (k * period + ramp for k in count(1)))
        self._state = CosimulationState(period, ramp, levels, cosimulation.exchange)
        self._period, self._read = period, [layout.signal("v", node) for node in cosimulation.nodes]
        self._since, self._ends = layout.place(), [(layout.place(dc), layout.place(dc)) for dc in levels]
        share = call("min", call("max", (Time() - Place(self._since)) / ramp, 0.0), 1.0)
        for (place, _), (old, new) in zip(driven, self._ends):
            stimuli.assign(place, Place(old) + share * (Place(new) - Place(old)))

    def exchange(self, values: Array, t: float) -> None:
        if self._state.is_due(t):
            self._state.take(values[self._read].tolist())
            values[self._since] = round(t / self._period) * self._period
            for number, (old, new) in enumerate(self._ends):
                values[old], values[new] = values[new], self._state.value(number, math.inf)


class Integrator:
    """`tolerance` is the local error allowed in a step, as a fraction of each signal's range. Networks need a `grid`."""

    def __init__(self, system: System, analysis: Transient, tolerance: float, grid: float | None = None) -> None:
        layout, self._analysis = Layout(system), analysis
        stimuli, times = Tape(layout), []
        for place, source in system.sources:
            if source.stimulus:
                stimuli.assign(place, function_of_time(source.stimulus))
                times.append(corners(source.stimulus))
        self._program = _Program(analysis.cosimulation, layout, stimuli) if analysis.cosimulation else None
        if self._program:
            times.append(self._program.corners)
        self._stimuli, self._time, self.solver = stimuli.finish(), layout.time, Solver(layout)
        self._shortest = max(_SHORTEST_OF_STEP * analysis.step, _SHORTEST_OF_RUN * analysis.stop)
        self._corners = chain(
            takewhile(lambda t: t < analysis.stop - self._shortest, heapq.merge(*times)), [analysis.stop]
        )
        self._longest = grid or analysis.step
        self.pace = self._pace(tolerance)

    @property
    def now(self) -> float:
        return float(self.pace["now"][0])

    def _pace(self, tolerance: float) -> Array:
        pace, step = np.zeros(1, stepping.PACE), self._analysis.step
        instant = _INSTANT * min(step, self.solver.logic.shortest_edge)
        pace["longest"], pace["shortest"], pace["tolerance"] = self._longest, self._shortest, tolerance
        pace["instant"] = max(instant, stepping.UNFORCED * self._shortest)
        pace["first"] = pace["wish"] = step / _FIRST_STEP_DIVISOR
        pace["last_step"], pace["sample"] = step, LAST_AT_REST
        return pace

    def start(self, initial: Mapping[str, float], guesses: Mapping[str, float]) -> None:
        """Find the values at time zero."""
        solver, analysis, ports = self.solver, self._analysis, self.solver.system.ports
        evaluate(self._stimuli, solver.values, solver.segments)
        if not analysis.uic:  # or else lines and networks start empty
            solver.start_from(guesses)
            solver.operating_point(initial)
        self.delays = start_lines(ports, solver.values)
        self._convolution = Convolution(ports, solver.values, self._longest, analysis.stop)
        at_once = self._convolution.at_once
        solver.matrices.set_scattering([at_once.get(each.element.name, np.zeros((2, 2))) for each in ports])
        if analysis.uic:
            solver.meet_initial_conditions(initial, self._shortest)

    def _tracks(self) -> Array:
        """The error is watched where the past matters: on charges, fluxes and the ends of lines."""
        system, solved = self.solver.system, self.solver.matrices.solved
        watched = {column for _, column, _ in system.c}
        for ports in system.ports:
            watched |= {node for mix in ports.voltages for node, _ in mix}
            watched |= set(ports.incident if isinstance(ports.element, Line) else ())
        places = solved + sorted(watched & system.given)
        watched -= system.logic_outputs  # they jump
        floors = [_FLOOR_AMPS if quantity == "i" else _FLOOR_VOLTS for quantity, _ in system.unknowns]
        tracks = np.zeros(len(places), TRACK)
        tracks["place"], tracks["floor"] = places, [floors[p] if p in watched else math.inf for p in places]
        tracks["value"] = tracks["low"] = tracks["high"] = self.solver.values[places]
        return tracks

    def _next_corners(self) -> Array:
        """A program may have to act at any of them."""
        self.pace["corner"] = 0
        return np.fromiter(islice(self._corners, 1 if self._program else _CORNERS_PER_CALL), float)

    def rows(self, places: list[int]) -> Iterator[Array]:
        """The run, a short while at a time: rows of the time and those values. Each piece overwrites the last."""
        solver, pace, values = self.solver, self.pace[0], self.solver.values
        saved = np.array([self._time, *places], np.uint32)
        results = np.empty((_WORK_PER_CALL // len(values) + 1, len(saved)))
        past, tracks = np.zeros_like(values), self._tracks()
        run = stepping.Run(
            self.pace,
            values,
            solver.segments,
            self._time,
            self._stimuli,
            self._next_corners(),
            tracks,
            past,
            saved,
            results,
        )
        yield values[saved][None]
        while len(run.corners):
            pace["filled"] = 0
            parts = solver.matrices.equations, solver.logic.events, self.delays, self._convolution.echoes
            match stepping.advance(run, *parts):
                case stepping.STALLED:
                    at = engineering(self.now, "s")
                    raise SimulatorError("no-convergence", f"the reference solver stalled at {at}")
                case stepping.LAST_CORNER:
                    if self._program:
                        self._program.exchange(values, self.now)
                    run = run._replace(corners=self._next_corners())
                case stepping.BLOCK_ENDED:
                    self._convolution.next_block()
                case stepping.FACTORS_FULL:
                    solver.matrices.make_room()
                case stepping.SAMPLES_FULL:
                    self.delays = with_more_room(self.delays)
                case stepping.EDGES_FULL:
                    solver.logic.make_room()
            yield results[: pace["filled"]]
