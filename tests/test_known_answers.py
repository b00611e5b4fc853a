"""Decks that state their own answers:  `* expect NAME[@RUN] VALUE TOLERANCE`  or  `* refuse TEXT`."""

import re
import subprocess

import pytest
from support import CASES, DEMO, cli, cli_json

import ibis2spice
from ibis2spice.ngspice.passes import pipeline

DECKS = sorted([*CASES.rglob("*.sp"), *(d for d in DEMO.parent.glob("*.sp") if "* expect" in d.read_text())])
# Each point of a sweep is a deck of its own, so none can measure; and a translated deck measures no noise.
NOT_IN_PLAIN_NGSPICE = {"dc_parameter", "noise_dtemp", "noise_variable_resistor"}
# The reference solver has no transistors and no noise.
NGSPICE_ONLY = ("devices/mos_", "devices/noise_")


def name_of(deck):
    return f"{deck.parent.name}/{deck.stem}"


def expectations(deck):
    found = re.findall(r"^\* expect (\w+)(?:@(\d+))? (\S+) (\S+)", deck.read_text(), re.M)
    return [(name, int(run or 1) - 1, float(value), float(tolerance)) for name, run, value, tolerance in found]


@pytest.mark.parametrize("deck", DECKS, ids=name_of)
def test_run(deck, engine):
    if engine == "reference" and name_of(deck).startswith(NGSPICE_ONLY):
        assert "--engine ngspice" in cli_json("run", deck, "--engine", engine, status=2)["diagnostics"][0]["message"]
        return
    if refusal := re.search(r"^\* refuse (.+)", deck.read_text(), re.M):
        result = cli("run", deck, "--engine", engine)
        assert (result.exit_code, refusal[1] in result.stderr) == (2, True)
        return
    runs = cli_json("run", deck, "--engine", engine, "-j", 1)["runs"]
    assert expectations(deck)
    for name, run, value, tolerance in expectations(deck):
        assert runs[run]["measures"][name] == pytest.approx(value, abs=tolerance), name


@pytest.mark.parametrize(
    "deck", [d for d in DECKS if expectations(d) and d.stem not in NOT_IN_PLAIN_NGSPICE], ids=name_of
)
def test_plain_ngspice_prints_the_same_from_another_folder(deck, tmp_path):
    paths = ibis2spice.translate(deck).write(tmp_path / "out.cir")
    printed = [
        subprocess.run(["ngspice", "-b", p], cwd="/", capture_output=True, text=True, check=True).stdout for p in paths
    ]
    for name, run, value, tolerance in expectations(deck):
        found = re.search(rf"^{name} = (\S+)", printed[run], re.M)
        assert float(found[1]) == pytest.approx(value, abs=tolerance + 1e-5 * abs(value)), name


@pytest.mark.parametrize("deck", [d for d in DECKS if expectations(d) and ".ibs" in d.read_text()], ids=name_of)
def test_buffers_give_the_same_in_their_general_form(deck, monkeypatch):
    monkeypatch.setattr(pipeline, "schedule_shapers", lambda circuit, known, step: (circuit, []))
    monkeypatch.setattr(pipeline, "fold_constants", lambda circuit, known: circuit)
    test_run(deck, "ngspice")
