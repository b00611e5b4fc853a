"""The comparator and the shaper in their general form, as a library has them, against the rule of `Shaper`."""

import numpy as np
import pytest
from support import CORPUS, buffer, crossings, needs_corpus, solve, source

from ibis2spice.base.diagnostics import Log
from ibis2spice.circuit.analyses import DcSweep, OperatingPoint, Transient
from ibis2spice.circuit.elements import Behavioural, Comparator, Resistor, Response, Shaper, Transition
from ibis2spice.circuit.expressions import Time, Voltage, call, is_high
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.stimuli import Pwl
from ibis2spice.jobs.engines import simulate

NS = 1e-9
RISE = Transition(np.array([0, 0.2, 0.7, 3]) * NS, np.array([0.0, 0, 1, 1]))
FALL = Transition(np.array([0, 0.5, 0.9, 3]) * NS, np.array([1.0, 1, 0, 0]))
A, B = is_high(Voltage("a_state")), is_high(Voltage("b_state"))
# K moves by 2.5 a nanosecond at most, so this is 4 ps, or 1% of the faster transition.
CLOSE = 0.01


def shaped(analysis, *sources, drive=A):
    states = [Comparator(s.nodes[0], (f"{s.nodes[0]}_state",), Voltage(s.nodes[0]), 0.2, 0.8) for s in sources]
    elements = (*sources, *states, Shaper("k", ("k",), drive, (Response(RISE, FALL),)))
    return simulate("ngspice", Circuit("test", elements), analysis, Log(), as_library=True)


def switching(node, edges, ramp=1e-12):
    """It starts low, and passes its thresholds at the edges."""
    times = np.add.outer(edges, [-0.8 * ramp, 0.2 * ramp]).ravel()
    return source(node, Pwl((0.0, *times), (0.0, *np.resize([0.0, 1, 1, 0], len(times)))))


def by_the_rule(time, edges):
    padded = np.r_[-np.inf, -np.inf, edges]
    count = np.searchsorted(edges, time)
    high, latest, earlier = count % 2 == 1, time - padded[count + 1], time - padded[count]
    r = np.interp(np.where(high, latest, earlier), RISE.time, RISE.value)
    f = np.interp(np.where(high, earlier, latest), FALL.time, FALL.value)
    return np.clip(r + f - ~high, 0, 1)


def miss(waves, edges):
    return np.abs(waves["k"] - by_the_rule(waves.x, edges)).max()


@pytest.mark.parametrize("width", [0.04, 0.1, 0.45, 2])
def test_a_pulse_shorter_than_the_tables(width):
    edges = np.array([1, 1 + width, 8, 14, 14 + width]) * NS
    assert miss(shaped(Transient(50e-12, 20 * NS), switching("a", edges)), edges) < CLOSE


@pytest.mark.parametrize("step", [50e-12, 200e-12, 1e-9])
def test_an_input_that_jumps_between_time_points(step):
    edges = (1 + 3.137 * np.arange(16)) * NS
    pulses = sum(call(">", Time(), float(edge)) * (-1.0) ** k for k, edge in enumerate(edges))
    assert miss(shaped(Transient(step, 55 * NS), Behavioural("ba", ("a", "0"), "v", pulses)), edges) < CLOSE


@pytest.mark.parametrize("idle", [1e-6, 5e-3])
def test_edges_after_a_long_rest_at_a_long_step(idle):
    edges = idle + np.array([0, 0.6, 5, 10]) * NS
    waves = shaped(Transient(idle / 100, 2 * idle), switching("a", edges, ramp=idle * 1e-8 + 1e-11))
    assert miss(waves, edges) < CLOSE
    assert crossings(waves.x, waves["k"], 0.5)[-2:] - edges[-2:] == pytest.approx([0.45 * NS, 0.7 * NS], abs=2e-12)


@pytest.mark.parametrize("ramp", [1e-7, 1e-3])
def test_a_slow_input_gives_the_tables_own_edges(ramp):
    edges = np.array([2, 4]) * ramp
    waves = shaped(Transient(ramp / 50, 5 * ramp), switching("a", edges, ramp))
    low, high = (crossings(waves.x, waves["k"], level) for level in (0.2, 0.8))
    assert high - low == pytest.approx([0.3 * NS, -0.24 * NS], rel=0.01)
    assert low == pytest.approx(edges + np.array([0.3, 0.82]) * NS, abs=1e-4 * ramp)


@pytest.mark.parametrize(
    ("drive", "truth"),
    [
        (call("<", A, 0.5), [1, 1, 0, 0]),
        (call("&&", A, B), [0, 0, 0, 1]),
        (call("&&", A, call("<", B, 0.5)), [0, 0, 1, 0]),
        (call("<", call("&&", A, B), 0.5), [1, 1, 1, 0]),
        (call("||", A, B), [0, 1, 1, 1]),
        (is_high(Voltage("b")), [0, 1, 0, 1]),
    ],
)
def test_the_truth_table_of_a_gate(drive, truth):
    found = [shaped(OperatingPoint(), source("a", a), source("b", b), drive=drive) for a in (0, 1) for b in (0, 1)]
    assert [waves["k"][0] for waves in found] == pytest.approx(truth, abs=1e-6)


def test_a_gate_closes_in_mid_edge():
    a, b = switching("a", np.array([1, 9]) * NS), switching("b", np.array([0.5, 1.5, 6]) * NS)
    waves = shaped(Transient(50e-12, 12 * NS), a, b, drive=call("&&", A, B))
    assert miss(waves, np.array([1, 1.5, 6, 9]) * NS) < CLOSE


def test_a_dc_sweep_has_no_memory():
    volts = (0.0, 0.45, 0.55, 1.0, 0.55, 0.45, 0.0)
    assert shaped(DcSweep("va", volts), source("a", 0))["k"] == pytest.approx([0, 0, 1, 1, 1, 0, 0], abs=1e-6)


def test_without_an_operating_point_the_tables_have_ended():
    waves = shaped(Transient(50e-12, 3 * NS, uic=True), source("a", 1))
    assert waves["k"][waves.x > 10e-12] == pytest.approx(1, abs=1e-6)


@needs_corpus
@pytest.mark.parametrize(("file", "model"), [("29le010.ibs", "IO_SST"), ("coolrun2.ibs", "LC33F")])
@pytest.mark.parametrize("ohms", [1e3, 1e4])
def test_a_driver_with_flat_curves_finds_its_operating_point(file, model, ohms):
    part, log = buffer(CORPUS / "vendor" / file, model), Log()
    elements = part, source("in", 0), source("en", 1), source("far", 3.3), Resistor("r", ("pad", "far"), ohms)
    found = simulate("ngspice", Circuit("test", elements), OperatingPoint(), log)
    assert not list(log)
    assert found["pad"] == pytest.approx(solve("reference", OperatingPoint(), *elements)["pad"], abs=1e-4)


@needs_corpus
@pytest.mark.parametrize(("enable", "volts"), [(0, 3.3), (1, 0.0)])
def test_a_pad_between_flat_clamps_is_not_lost_far_beyond_them(enable, volts):
    part, log = buffer(CORPUS / "vendor" / "stm32g031_041_ufqfpn32.ibs", "io6_ft_3v3_mediumspeed_pu"), Log()
    elements = part, source("in", 1), source("en", enable), Resistor("r", ("pad", "0"), 1e8)
    assert simulate("ngspice", Circuit("test", elements), OperatingPoint(), log)["pad"] == pytest.approx(
        volts, abs=0.01
    )
    assert not list(log)
