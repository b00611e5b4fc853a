"""A long run shows its progress, and stores only what is asked for."""

import tracemalloc
from contextlib import nullcontext

import numpy as np
import pytest
from click.testing import CliRunner
from support import deck

import ibis2spice
from ibis2spice.base import progress
from ibis2spice.cli import main
from ibis2spice.jobs import execution
from ibis2spice.ngspice import engine as ngspice
from ibis2spice.ngspice import session

LADDER = "v1 a 0 sin(0 1 1g) ac 1\nr1 a b 1\nr2 b c 1\nr3 c d 1\nr4 d 0 1\n"
NODES = {"v(a)", "v(b)", "v(c)", "v(d)"}


@pytest.mark.parametrize(
    ("cards", "flags", "saved"),
    [
        ("", [], [set()]),
        (".probe tran v(b)\n.measure tran top max v(c)", [], [{"v(b)", "v(c)"}]),
        ("", ["--csv", "out.csv"], [NODES]),
        (".probe tran v(b)", ["--csv", "out.csv"], [{"v(b)"}]),
        (".ac lin 2 1 2", ["--csv", "out.csv"], [NODES, set()]),
        (".probe tran v(b)", ["-o", "out"], [NODES | {"i(v1)"}]),
        (".probe tran v(b)\n.option post probe", ["-o", "out"], [{"v(b)"}]),
    ],
)
def test_only_what_is_written_or_measured_is_saved(tmp_path, monkeypatch, cards, flags, saved):
    asked, simulate = [], execution.simulate
    monkeypatch.setattr(execution, "simulate", lambda *a, **k: asked.append(k["save"] - {"v(0)"}) or simulate(*a, **k))
    monkeypatch.chdir(tmp_path)
    result = CliRunner().invoke(main, ["run", str(deck(tmp_path, f"{LADDER}.tran 10p 1n\n{cards}")), *flags])
    assert (result.exit_code, asked) == (0, saved)


def test_a_run_that_names_no_signal_does_not_get_them_all(tmp_path, monkeypatch):
    vectors, call = [], ngspice._call

    def watched(*arguments, **options):
        outcome: session.Outcome = call(*arguments, **options)
        vectors.extend(outcome.plots[0])
        return outcome

    monkeypatch.setattr(ngspice, "_call", watched)
    ibis2spice.run(deck(tmp_path, LADDER + ".tran 10p 1n"), keep_all=False)
    assert len(vectors) == 2  # time, and one node


def test_a_run_and_its_csv_take_a_few_times_the_memory_of_its_signals(tmp_path):
    body = LADDER + ".probe tran v(a) v(b) v(c)\n.measure tran top max v(c)\n.tran 10p "
    ibis2spice.run(deck(tmp_path, body + "1n"))  # for the imports
    tracemalloc.start()
    simulation = ibis2spice.run(deck(tmp_path, body + "0.5u"), keep_all=False)
    simulation.write_csv(tmp_path / "out.csv")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    time, _, _, half = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).T
    assert half == pytest.approx(np.sin(2e9 * np.pi * time) / 2, abs=1e-6)
    assert len(time) > 50_000
    assert peak < 3 * 8 * 4 * len(time)


def test_ngspice_shows_the_simulated_time(tmp_path, monkeypatch):
    """ngspice reports several times a second. The run is made longer until that is seen."""
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    for nanoseconds in (2000, 8000, 32000):
        seen = []
        with progress.shown_by(lambda what, seen=seen: nullcontext(lambda *parts: seen.append((what, *parts)))):
            ibis2spice.run(deck(tmp_path, f"{LADDER}.tran 10p {nanoseconds}n"), keep_all=False)
        if len(set(seen)) > 1:
            break
    assert len(set(seen)) > 1
    assert seen == sorted(seen)
    assert all(what == "simulated time in ns" and 0 <= done <= total == nanoseconds for what, done, total in seen)
