"""Each pass against the general form, and against a closed form where there is one."""

import re
import subprocess

import numpy as np
import pytest
from support import DEMO, IDEAL, at, buffer, crossings, deck, source

import ibis2spice
from ibis2spice.base.diagnostics import Log
from ibis2spice.circuit.analyses import Ac, DcSweep, OperatingPoint, Transient
from ibis2spice.circuit.elements import (
    Behavioural,
    Capacitor,
    Comparator,
    Controlled,
    Line,
    Resistor,
    Response,
    Shaper,
    Source,
    Transition,
)
from ibis2spice.circuit.expressions import Voltage, call, is_high
from ibis2spice.circuit.netlist import Circuit, flatten
from ibis2spice.circuit.stimuli import Pulse, Pwl, Sine, logic_edges
from ibis2spice.jobs.engines import simulate
from ibis2spice.ngspice.passes import time_tables
from ibis2spice.ngspice.passes.pipeline import specialised

LOAD = (Resistor("r1", ("pad", "mid"), 50.0), source("mid", 1.5))
CLOCK = Pulse(0, 1, 1e-9, 1e-10, 1e-10, 2.4e-9, 5e-9)
RUN = Transient(5e-12, 15e-9)


def left(circuit, analyses=(RUN,), observed=("v(pad)",)):
    """The names of the comparators and shapers that the passes leave."""
    flat = flatten(specialised(circuit, analyses, observed))
    return {element.name for element in flat if isinstance(element, Comparator | Shaper)}


def both_forms(circuit, analysis=RUN, signal="v(pad)"):
    fast, general = (
        simulate("ngspice", circuit, analysis, Log(), save={signal}, as_library=form) for form in (False, True)
    )
    return at(fast, signal, general.x), general[signal]


def driven(*inputs):
    return Circuit("test", (buffer(DEMO, "io33"), *inputs, *LOAD), options={"trtol": 1.0})


INPUTS = {
    "a clock": (source("in", CLOCK), source("en", 1)),
    "short bits": (source("in", logic_edges([1e-9, 1.6e-9, 2.5e-9, 2.9e-9, 6e-9, 6.3e-9])), source("en", 1)),
    "an enable in mid-edge": (source("in", CLOCK), source("en", logic_edges([2.2e-9, 6.9e-9], start=True))),
    "a start between the thresholds": (source("in", Pwl((0, 4e-9, 8e-9), (0.6, 0.1, 0.9))), source("en", 1)),
    "an input that turns back": (source("in", Pwl((0, 2e-9, 4e-9, 6e-9), (0, 0.7, 0.3, 1))), source("en", 1)),
    "half-way while disabled": (source("in", Pwl((0, 1e-9), (0, 0.6))), source("en", logic_edges([4e-9]))),
    "a negative delay": (source("in", Pulse(0, 1, -1e-9, 1e-10, 1e-10, 2.4e-9, 5e-9)), source("en", 1)),
    "stacked and reversed sources": (
        Source("v1", ("a", "in"), "v", stimulus=CLOCK),
        source("a", 1),
        Controlled("e1", ("en", "0"), "v", Voltage("a"), 0.9),
    ),
    "a gate": (
        source("a", CLOCK),
        source("en", 1),
        source("b", Pwl((0, 15e-9), (0, 1))),
        Behavioural("b1", ("in", "0"), "v", call(">", Voltage("a"), Voltage("b") + 0.3)),
    ),
    "disabled": (source("in", CLOCK), source("en", 0)),
}


@pytest.mark.parametrize("inputs", INPUTS.values(), ids=INPUTS)
def test_known_inputs_leave_no_logic_and_the_same_waveform(inputs):
    assert left(driven(*inputs)) == set()
    fast, general = both_forms(driven(*inputs))
    assert fast == pytest.approx(general, abs=3e-3)


def test_an_input_that_the_circuit_drives_keeps_the_general_form():
    filtered = source("a", CLOCK), Resistor("r2", ("a", "in"), 100.0), Capacitor("c2", ("in", "0"), 2e-12)
    for inputs in (filtered, (source("in", Sine(0.5, 0.5, 2e8)),)):
        circuit = driven(*inputs, source("en", 1))
        assert left(circuit) == {"x1.in", "x1.ku", "x1.kd"}
        fast, general = both_forms(circuit)
        assert fast == pytest.approx(general, abs=3e-3)


def test_a_source_that_another_analysis_moves_is_not_known():
    circuit = driven(source("in", CLOCK), source("en", 1))
    assert left(circuit, [RUN, OperatingPoint()]) == set()
    assert "x1.ku" in left(circuit, [RUN, DcSweep("ven", (0.0, 1.0))])
    other_dc = driven(Source("vin", ("in", "0"), "v", dc=1.0, stimulus=CLOCK), source("en", 1))
    assert (left(other_dc), "x1.ku" in left(other_dc, [RUN, Ac((1e6,))])) == (set(), True)


def test_a_receiver_stays_only_if_something_reads_it():
    parts = buffer(DEMO, "rx33"), source("pad", Pwl((0, 33e-10, 66e-10), (0, 3.3, 0)))
    assert left(Circuit("test", parts)) == set()
    assert left(Circuit("test", parts), observed=["v(rx)"]) == left(Circuit("test", parts), observed=[]) == {"x1.rx"}
    loaded = Circuit("test", (*parts, Resistor("r1", ("rx", "out"), 50.0), Resistor("r2", ("out", "0"), 50.0)))
    found = simulate("ngspice", loaded, RUN, Log(), save={"v(out)"})
    assert crossings(found.x, found["out"], 0.25) == pytest.approx([2e-9, 5.8e-9], abs=1e-12)


def ramps(edges, step, stop):
    """K rises and falls in straight lines of 1 ns, 0.3 ns after its edges."""
    up, down = (Transition(np.array([0, 1e-9]), np.array(ends)) for ends in ((0.0, 1.0), (1.0, 0.0)))
    elements = (
        source("in", logic_edges(list(edges))),
        Comparator("c", ("state",), Voltage("in"), 0.2, 0.8),
        Shaper("k", ("k",), is_high(Voltage("state")), (Response(up, down, 3e-10),)),
    )
    found = simulate("ngspice", Circuit("test", elements), Transient(step, stop), Log(), save={"v(k)"})

    def exact(t):
        return sum((-1) ** n * np.clip((t - edge - 3e-10) / 1e-9, 0, 1) for n, edge in enumerate(edges))

    return found, exact


@pytest.mark.parametrize("most_points", [30_000, 40])
def test_k_is_the_sum_of_its_edges_in_one_table_or_many(monkeypatch, most_points):
    monkeypatch.setattr(time_tables, "_MOST_POINTS", most_points)
    edges = np.cumsum(np.random.default_rng(1).uniform(0.6e-9, 3e-9, 60))
    found, exact = ramps(edges, 5e-11, edges[-1] + 2e-9)
    assert found["k"] == pytest.approx(exact(found.x), abs=2e-4)


def test_edges_far_apart_keep_their_shape_at_a_step_a_thousand_times_as_long():
    edges = [1e-4, 1e-4 + 2e-9, 7e-4, 3e-3]
    found, exact = ramps(edges, 1e-6, 4e-3)
    near = np.concatenate([edge + np.linspace(0, 3e-9, 300) for edge in edges])
    assert at(found, "k", near) == pytest.approx(exact(near), abs=0.01)
    assert len(found.x) < 5000


@pytest.mark.parametrize("step", [2e-11, 5e-11, 4e-10])
@pytest.mark.parametrize(("bias", "swing"), [(0, 1), (3, 0.01)])
def test_corners_that_come_out_of_a_line_follow_the_lattice_diagram(tmp_path, step, bias, swing):
    body = f"v1 s 0 pwl(1n {bias} 1.1n {bias + swing})\nr1 s a 20\nt1 a 0 b 0 z0=50 td=1.13n\nr2 b 0 200"
    found = ibis2spice.run(deck(tmp_path, f"{body}\n.tran {step} 200n")).runs[0].waveforms
    t = np.arange(0, 20e-9, 1e-12)
    arrivals = ((-3 / 7 * 0.6) ** k * np.clip((t - 1e-9 - (2 * k + 1) * 1.13e-9) / 1e-10, 0, 1) for k in range(10))
    exact = bias * 200 / 220 + swing * 5 / 7 * 1.6 * sum(arrivals)
    assert at(found, "b", t) == pytest.approx(exact, abs=0.003 * swing)
    assert len(found.x) < 1.25 * 200e-9 / min(step, 5e-11)  # once the echoes have died, the steps are long


def test_a_jump_goes_down_a_line_without_stalling():
    elements = (
        source("x", Pwl((1e-9, 1.1e-9), (0, 1))),
        Resistor("r0", ("x", "0"), 1.0),
        Behavioural("b1", ("a", "0"), "v", call(">", Voltage("x"), 0.5)),
        Line("t1", ("a", "0", "b", "0"), 50.0, 1e-9),
        Resistor("r1", ("b", "0"), 50.0),
    )
    log = Log()
    found = simulate("ngspice", Circuit("test", elements, options={"trtol": 1.0}), Transient(5e-11, 4e-9), log)
    assert (crossings(found.x, found["b"], 0.5), list(log)) == (pytest.approx([2.05e-9], abs=1e-12), [])


@pytest.mark.parametrize(("quantity", "size"), [("v", 1.0), ("i", 1e-9)])
def test_a_long_irregular_source_keeps_every_corner(quantity, size):
    random = np.random.default_rng(2)
    times = np.cumsum(random.choice([1e-11, 3e-9], 1200) * random.uniform(1, 2, 1200))
    values = size * random.uniform(-1, 1, 1200)
    nodes = ("a", "0") if quantity == "v" else ("0", "a")
    wave = Source(f"{quantity}1", nodes, quantity, dc=0.5 * size, stimulus=Pwl(tuple(times), tuple(values)))
    circuit = Circuit("test", (wave, Resistor("r1", ("a", "0"), 1 / size)))
    analysis = Transient(1e-9, times[-1])
    assert not any(isinstance(getattr(e, "stimulus", None), Pwl) for e in specialised(circuit, [analysis], ()).elements)
    assert at(simulate("ngspice", circuit, analysis, Log()), "a", times) == pytest.approx(values / size, abs=2e-3)


def test_a_long_pattern_has_time_points_on_its_corners(tmp_path):
    body = "v1 a 0 lfsr(0 1 1n 10p 10p 1g 21 [7,6])\nr1 a 0 1\n.tran 500p 1500n"
    found = ibis2spice.run(deck(tmp_path, body)).runs[0].waveforms
    slow, fast = (crossings(found.x, found["a"], level) for level in (0.01, 0.99))
    assert len(slow) > 700
    assert abs(slow - fast) == pytest.approx(9.8e-12, abs=1e-14)


def test_a_translated_deck_is_specialised_and_keeps_its_other_analyses(tmp_path):
    body = f"""vin in 0 pwl(1n 1 1.1n 0)
b1 pu pd pad in file='{IDEAL}' model='out'
b2 pc gc pad seen file='{DEMO}' model='rx33'
r1 pad 0 50
iac 0 pad ac 1
.tran 20p 8n
.ac lin 1 1 1
.probe tran v(pad)
.probe ac v(pad)
.measure tran late find v(pad) at=8n
.measure ac ohms max vm(pad)"""
    translation = ibis2spice.translate(deck(tmp_path, body))
    assert "v(seen)" in next(d.message for d in translation.diagnostics if d.code == "nodes-dropped")
    (path,) = translation.write(tmp_path / "out.cir")
    assert len(re.findall(r"(?m)^B", path.read_text())) <= 11
    printed = subprocess.run(["ngspice", "-b", path], capture_output=True, text=True, check=True).stdout
    found = {name: float(value) for name, value in re.findall(r"(?m)^(late|ohms) = (\S+)", printed)}
    assert found == pytest.approx({"late": 0, "ohms": 1 / (1 / 30 + 1 / 50)}, abs=1e-3)


def test_the_currents_into_ideal_rails_go_to_ground_unless_they_are_read():
    """The pad is pulled into both clamps."""
    rails = source("pu", 3.3), source("pc", 3.3), source("pd", 0), source("gc", 0)
    pull = Resistor("r1", ("pad", "far"), 5.0), source("far", Pwl((0, 5e-9, 15e-9), (1, 6, -3)))
    part = buffer(DEMO, "io33", external_supply=True, ideal_rails=True)
    circuit = Circuit("test", (part, source("in", CLOCK), source("en", 1), *rails, *pull), options={"trtol": 1.0})
    for signal, on_rails, tables in (("v(pad)", set(), 3), ("i(vpc)", {"pc"}, 4)):
        at_pad = [
            e for e in flatten(specialised(circuit, [RUN], [signal])) if isinstance(e, Behavioural) and "pad" in e.nodes
        ]
        assert ({e.nodes[1] for e in at_pad} - {"0"}, len(at_pad)) == (on_rails, tables)
        fast, general = both_forms(circuit, signal=signal)
        assert fast == pytest.approx(general, abs=1e-3 * np.ptp(general))
