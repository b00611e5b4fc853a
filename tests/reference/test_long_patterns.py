"""Nets that are simulated apart, what a run keeps, and how it is watched and stopped."""

from contextlib import nullcontext

import numpy as np
import pytest
from support import source

from ibis2spice.base import progress
from ibis2spice.base.diagnostics import Log, SimulatorError
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import (
    Behavioural,
    Capacitor,
    Comparator,
    Line,
    Resistor,
    Response,
    Shaper,
    Source,
    Transition,
)
from ibis2spice.circuit.expressions import Current, Voltage, is_high
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.stimuli import Pulse, Pwl, Sine
from ibis2spice.reference import engine
from ibis2spice.reference.engine import simulate
from ibis2spice.reference.parts import independent_parts

RAMP = Source("vs", ("s", "0"), "v", stimulus=Pwl((0, 1e-9), (0, 1)))
CLOCK = source("a", Pulse(0, 1, 0, 1e-10, 1e-10, 4e-10, 1e-9))
RC = Resistor("r", ("a", "b"), 100), Capacitor("c", ("b", "0"), 1e-12)


def net(k):
    return Line(f"t{k}", ("s", "0", f"far{k}", "0"), 50 * k, k * 0.7e-9), Resistor(f"r{k}", (f"far{k}", "0"), 50 * k)


def test_nets_on_one_source_run_apart_and_their_currents_add_up():
    elements = (RAMP, *net(1), *net(2), Resistor("r", ("s", "0"), 200))
    assert len(independent_parts(elements)) == 3
    waves = simulate(Circuit("", elements), Transient(1e-10, 5e-9), Log())
    assert (waves.x[0], waves.x[-1]) == (0, 5e-9)
    assert waves["s"] == pytest.approx(np.clip(waves.x / 1e-9, 0, 1), abs=1e-9)
    assert waves["i(vs)"] == pytest.approx(-waves["s"] * (1 / 50 + 1 / 100 + 1 / 200), abs=1e-9)
    for k in (1, 2):
        assert waves[f"far{k}"] == pytest.approx(np.clip(waves.x / 1e-9 - 0.7 * k, 0, 1), abs=2e-4)


def test_what_reads_a_sources_current_sees_all_of_its_loads():
    meter = Behavioural("b", ("meter", "0"), "v", Current("vs"))
    waves = simulate(Circuit("", (RAMP, *net(1), *net(2), meter)), Transient(1e-10, 5e-9), Log(), save={"v(meter)"})
    assert waves["meter"][-1] == pytest.approx(-1 / 50 - 1 / 100)
    assert set(waves.signals) == {"v(0)", "v(meter)"}


def test_a_comparator_cuts_the_step_only_if_its_output_counts():
    watcher = Comparator("k", ("seen",), Voltage("b"), 0.4, 0.6)
    copy = Behavioural("e", ("copy", "0"), "v", Voltage("seen"))

    def run(more, save):
        return simulate(Circuit("", (CLOCK, *RC, *more)), Transient(1e-10, 5e-9), Log(), save=save)

    assert np.array_equal(run([watcher, copy], {"v(b)"}).x, run([], {"v(b)"}).x)
    assert np.count_nonzero(np.abs(np.diff(run([watcher, copy], {"v(copy)"})["copy"])) > 0.5) == 10


def test_a_shaper_holds_any_number_of_edges_for_its_delay():
    time = np.array([0, 2e-10])
    response = Response(Transition(time, np.array([0.0, 1.0])), Transition(time, np.array([1.0, 0.0])), delay=2e-8)
    logic = Comparator("k", ("in",), Voltage("a"), 0.5, 0.5), Shaper("s", ("out",), is_high(Voltage("in")), (response,))
    waves = simulate(Circuit("", (CLOCK, *logic)), Transient(1e-10, 6e-8), Log())
    since = waves.x - 2e-8 - 0.5e-10
    exact = np.interp(since % 1e-9, [0, 2e-10, 5e-10, 7e-10], [0, 1, 1, 0]) * (since > 0)
    assert waves["out"] == pytest.approx(exact, abs=1e-3)


def test_a_run_that_would_not_fit_is_thinned_within_what_its_note_says(monkeypatch):
    circuit, analysis = Circuit("", (source("a", Sine(0, 1, 1e6)), *RC)), Transient(1e-10, 2e-5)
    whole = simulate(circuit, analysis, log := Log(), save={"v(a)"})
    assert len(whole.x) > 200_000 and not list(log)
    monkeypatch.setattr(engine, "MOST_VALUES", 10_000)
    thinned = simulate(circuit, analysis, log, save={"v(a)"})
    assert len(thinned.x) <= 5_000 and thinned.x[-1] == 2e-5
    (note,) = log
    stated = float(note.message.split("within ")[1].split("%")[0]) / 100
    miss = np.abs(np.interp(whole.x, thinned.x, thinned["a"]) - np.sin(2e6 * np.pi * whole.x)).max() / 2
    assert stated / 2 < miss <= stated <= 1e-3


def test_a_run_of_hours_starts_at_once_and_stops_at_its_time_limit():
    with pytest.raises(SimulatorError, match="did not finish"):
        simulate(Circuit("", (CLOCK, *RC)), Transient(1e-10, 10.0), Log(), timeout=0.05)


def test_a_long_run_tells_how_far_it_has_come(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    told = []
    with progress.shown_by(lambda what: nullcontext(lambda done, total: told.append((what, done, total)))):
        simulate(Circuit("", (CLOCK, *RC)), Transient(1e-11, 2e-6), Log())
    assert told == sorted(told) and len(set(told)) > 3
    assert told[-1] == ("simulated time in ns", 2000, 2000)
