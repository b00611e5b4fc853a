"""The sample models against the transistors that they were measured from."""

import subprocess
import sys

import numpy as np
import pytest
from support import DEMO, ROOT, at, buffer, crossings, solve, source
from transistors import PORTS, PROCESSES, io_buffer, open_drain

from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import Capacitor, Instance, Line, Resistor
from ibis2spice.circuit.stimuli import logic_edges
from ibis2spice.ibis.reader import IbisFile


def against_transistors(model, circuit, bit, termination):
    """The worst error as a share of the swing, and the worst shift of an edge, at the far end of a line."""
    edges = 1e-9 + bit * np.array([0, 1, 2, 4, 5, 8, 9, 10])
    bench = (
        *(source("in", logic_edges(edges.tolist(), edge=10e-12)), source("en", 1), source("term", termination)),
        *(Line("t", ("pad", "0", "far", "0"), 65, 0.4e-9), Resistor("r", ("far", "term"), 75)),
        Capacitor("c", ("far", "0"), 3e-12),
    )
    analysis = Transient(4e-12, edges[-1] + 4e-9)
    transistors = Instance("x1", PORTS, circuit(PROCESSES["typ"])), source("vdd", 3.3), source("vss", 0)
    truth = solve("ngspice", analysis, *transistors, *bench)
    ours = solve("ngspice", analysis, buffer(DEMO, model), *bench)
    middle = (truth["far"].max() + truth["far"].min()) / 2
    shifts = crossings(ours.x, ours["far"], middle) - crossings(truth.x, truth["far"], middle)
    assert len(shifts) == len(edges)
    return np.abs(at(ours, "far", truth.x) - truth["far"]).max() / np.ptp(truth["far"]), np.abs(shifts).max()


@pytest.mark.parametrize(
    ("model", "circuit", "termination", "bit"),
    [
        *[(model, io_buffer, 1.5, bit) for model in ("io33", "io33_lc") for bit in (10e-9, 2e-9, 1.5e-9)],
        *[("od33", open_drain, 3.3, bit) for bit in (10e-9, 3e-9)],
    ],
)
def test_a_load_that_the_tables_do_not_cover(model, circuit, termination, bit):
    """The tables are 7 ns long."""
    error, shift = against_transistors(model, circuit, bit, termination)
    print(f"{model} at {bit * 1e9:g} ns: {error:.1%} of swing, {shift * 1e12:.1f} ps")
    assert error < 0.08
    assert shift < 25e-12


def test_the_committed_sample_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, ROOT / "sample_ibs" / "make_samples.py", tmp_path / "demo.ibs"], check=True)
    made, committed = IbisFile(tmp_path / "demo.ibs"), IbisFile(DEMO)
    assert list(made.models) == list(committed.models)
    for name in committed.models:
        tables = [
            [*m.tables.values(), *(w.table for w in m.rising + m.falling)]
            for m in (made.model(name), committed.model(name))
        ]
        for new, old in zip(*tables, strict=True):
            assert new.rows == pytest.approx(old.rows, abs=5e-3 * np.abs(old.rows[:, 1:]).max())
