"""Edges that are far faster than the step of `.tran`, against closed forms."""

import numpy as np
import pytest
from support import IDEAL, cli_json, deck, measures

EXP = "v1 s 0 exp(0 1 5n 50p 1u 1n)", 50e-12 * np.log(8 / 3)
TANH = "v1 i 0 pwl(0 0 100n 1)\ne1 s 0 vol='.5+.5*tanh((v(i)-.5)*2000)'", 50e-12 * (np.arctanh(0.4) + np.arctanh(0.6))
IDEAL_LINE = "t1 a 0 b 0 z0=50 td=2.5n"
# R / L = G / C, so it has no distortion. It loses 0.01%.
LOSSY_LINE = "w1 a 0 b 0 n=1 l=0.5 rlgcmodel=m\n.model m w modeltype=rlgc n=1 lo=2.5e-7 co=1e-10 ro=0.01 go=4e-6"
TIMES = """.measure tran delay trig v(a) val=0.2 rise=1 targ v(b) val=0.2 rise=1
.measure tran rise trig v(b) val=0.1 rise=1 targ v(b) val=0.35 rise=1"""


@pytest.mark.parametrize("line", [IDEAL_LINE, LOSSY_LINE], ids=["ideal", "lossy"])
@pytest.mark.parametrize(("source", "rise"), [EXP, TANH], ids=["exp", "tanh"])
def test_an_edge_from_a_formula_keeps_its_shape_through_a_line(tmp_path, engine, source, rise, line):
    path = deck(tmp_path, f"{source}\nrs s a 50\n{line}\nr1 b 0 50\n.tran 1n 200n\n{TIMES}")
    assert measures(path, engine) == pytest.approx({"delay": 2.5e-9, "rise": rise}, abs=1e-12)


def test_a_run_too_long_for_a_fine_grid_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr("ibis2spice.reference.networks.grid._MOST_POINTS", 1e4)
    path = deck(tmp_path, f"{EXP[0]}\nrs s a 50\n{LOSSY_LINE}\nr1 b 0 50\n.tran 1u 100u\n{TIMES}")
    assert "coarse-grid" in [d["code"] for d in cli_json("run", path, "--engine", "reference", "-j", 1)["diagnostics"]]


@pytest.mark.parametrize(("option", "codes"), [("", ["unseen-edge"]), (".option delmax=10p", [])])
def test_an_edge_that_nothing_shortens_the_step_for_is_warned_of(tmp_path, engine, option, codes):
    path = deck(tmp_path, f"{TANH[0]}\nr1 s 0 50\n.tran 1n 211n\n.measure tran t when v(s)=0.3\n{option}")
    assert [d["code"] for d in cli_json("run", path, "--engine", engine, "-j", 1)["diagnostics"]] == codes


@pytest.mark.parametrize("line", [IDEAL_LINE, LOSSY_LINE], ids=["ideal", "lossy"])
def test_with_uic_a_line_starts_empty(tmp_path, engine, line):
    wanted = ".measure tran early find v(b) at=1n\n.measure tran late find v(b) at=2.6n\n.measure tran all integ v(b)"
    path = deck(tmp_path, f"c1 a 0 2p\n.ic v(a)=1\n{line}\nr1 b 0 50\n.tran 1p 5n uic\n{wanted}")
    found = measures(path, engine)
    assert (found["early"], found["late"], found["all"] / 50 / 2e-12) == pytest.approx((0, np.exp(-1), 1), abs=0.01)


def test_a_logic_input_that_starts_half_way_starts_low(tmp_path, engine):
    body = f"v1 i 0 sin(0.5 0.5 100meg)\nb1 pu pd o i file='{IDEAL}' model='out'\nr1 o 0 50\n.tran 0.1n 3n"
    assert measures(deck(tmp_path, body + "\n.measure tran high max v(o) to=1n"), engine)["high"] == pytest.approx(
        0, abs=1e-3
    )


@pytest.mark.parametrize(("way_in", "codes"), [(".connect s i", []), ("r2 s i 1\nc2 i 0 1f", ["uic-buffer"])])
def test_with_uic_an_edge_at_the_start_is_right_or_warned_of(tmp_path, way_in, codes):
    body = f"v1 s 0 pulse(0 1 0 10p 10p 5n 10n)\n{way_in}\nb1 pu pd o i file='{IDEAL}' model='out'\nr1 o 0 50\n"
    body += ".measure tran rise trig v(o) val=0.4 rise=1 targ v(o) val=1.6 rise=1\n.tran 10p 5n"
    expected = measures(deck(tmp_path, body))
    found = cli_json("run", deck(tmp_path, body + " uic"), "-j", 1)
    assert [d["code"] for d in found["diagnostics"]] == codes
    if not codes:
        assert found["runs"][0]["measures"] == pytest.approx(expected, rel=0.01, abs=0)
