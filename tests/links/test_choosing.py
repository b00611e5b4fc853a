"""Sweeps of a link, its aggressors, and what people type. The driver is 30 ohm up and 20 ohm down, from 3.3 V."""

import numpy as np
import pytest
from support import CORPUS, DEMO, DRIVER, HEAD, RECEIVER, cli, cli_json, ibis, measures, needs_corpus

import ibis2spice
from ibis2spice import Channel, End
from ibis2spice.cli import quantities

MODELS = (DRIVER + RECEIVER.replace("[Model] m", "[Model] r")).replace("2pF", "1fF")


@pytest.fixture
def part(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ibis(tmp_path, MODELS)


def link(path, *options, status=0):
    return cli_json("link", path, "--engine", "reference", "-j", 1, *options, status=status)


def test_a_sweep_names_the_resistors_that_the_lattice_diagram_allows(part, tmp_path):
    """A falling edge into an open line of 100 ohm rings back to 3.3 r^2, with r = (R - 100) / (R + 100)."""
    options = "--clock", "5MHz", "--z0", 100, "--delay", "2n", "--series", "0,10", "--series", "22,0.047k"
    found = link(part, *options, "--report", "r.html", "-o", "r.svg", "--strict", status=1)
    for eye, series in zip(found["eyes"], (0, 10, 22, 47), strict=True):
        margin = 0.8 - 3.3 * ((series - 80) / (series + 120)) ** 2
        assert (eye["parameters"], eye["margin_low"]) == ({"series": series}, pytest.approx(margin, abs=5e-3))
        assert eye["passed"] == (margin > 0)
    assert found["passing"] == [{"series": 22}, {"series": 47}]
    assert "series 10 Ω, fails" in (tmp_path / "r.svg").read_text()
    assert "Passes everywhere: series 22 Ω; series 47 Ω" in (tmp_path / "r.html").read_text()


def test_a_value_must_pass_at_every_corner_and_the_worst_comes_first(part):
    """Into a termination to ground, a 1 is Vcc R / (R + 30)."""
    options = "--clock", "20M", "--termination", "39,50,68,none", "--termination-volts", 0, "--corner", "all"
    lines = cli("link", part, *options, "--engine", "reference", "-j", 1).stdout.splitlines()
    assert [line.split("  ")[0] for line in lines[2:5]] == [
        f"termination {x}" for x in ("39 Ω, min", "39 Ω, typ", "50 Ω, min")
    ]
    assert "Passes everywhere: termination 68 Ω; termination none" in lines


def test_drivers_and_lengths_are_swept_and_each_deck_is_saved(tmp_path, part):
    ibis(tmp_path, MODELS + DRIVER.replace("[Model] m", "[Model] heavy"))
    options = "--driver", "m,heavy", "--length", "6in,304.8mm", "--termination", 50, "--pattern", "0110"
    found = link(part, *options, "--save-decks", "s")
    assert [eye["parameters"] for eye in found["eyes"]] == [
        {"driver": driver, "length": length} for driver in ("m", "heavy") for length in (0.1524, 0.3048)
    ]
    assert found["eyes"][1]["flight_max"] - found["eyes"][0]["flight_max"] == pytest.approx(6 * 170e-12, abs=3e-12)
    assert len(set(found["files"])) == 9
    assert measures("s_driver_m_length_0.1524_typ.sp")["received_max"] == pytest.approx(1.65 + 1.65 * 50 / 80, abs=5e-3)


def test_a_clock_repeats_until_its_blocking_capacitor_has_charged(part, tmp_path):
    """With 30 ohm and 20 ohm each half the time, 1 nF charges to the mean of 3.3 V and 0 weighted by 1/130 and 1/120."""
    (tmp_path / "c.iss").write_text("* c\n.subckt block a b\nc1 a b 1n\n.ends\n")
    channel = Channel.subcircuit(tmp_path / "c.iss", "block")
    found = ibis2spice.link(
        End(part, "m"), End(part, "r"), channel, 2e8, pattern="01", termination=100, engine="reference"
    )
    held = 3.3 * 120 / 250
    assert found.eyes[0].height == pytest.approx((3.3 - held) * 100 / 130 + held * 100 / 120, abs=0.01)
    assert found.eyes[0].highest == pytest.approx(1.65 + (3.3 - held) * 100 / 130, abs=0.06)


COUPLED = "* pair\n.MODEL pair W MODELTYPE=RLGC, N=2\n+ Lo = 2.5e-7 2.5e-8 2.5e-7\n+ Co = 1e-10 -1e-11 1e-10\n"


def test_crosstalk_of_two_lines_in_one_dielectric(part, tmp_path, engine):
    """Even and odd mode are as fast, so each is a lattice diagram of its own. The victim is half their difference."""
    (tmp_path / "pair.rlgc").write_text(COUPLED)
    ibis(tmp_path, MODELS.replace("-3.3 0.11", "-3.3 0.165").replace("-0.22", "-0.33"))  # 20 ohm both ways
    options = "--channel", "pair.rlgc", "--length", "400mm", "--aggressors", "--series", 30, "--clock", "25M"
    (eye,) = link(part, *options, "--engine", engine)["eyes"]
    even, odd = 50 * np.sqrt(1.1 / 0.9), 50 * np.sqrt(0.9 / 1.1)
    near = 3.3 * (even / (even + 50) - odd / (odd + 50)) / 2
    assert (eye["crosstalk_near"], eye["crosstalk_far"]) == pytest.approx((near * 20 / 50, 2 * near), abs=3e-3)
    assert eye["highest"] == pytest.approx(3.3 * 2 * even / (even + 50), abs=5e-3)


@needs_corpus
def test_the_field_solvers_own_output_is_a_channel(part):
    """Its DC resistance is 14.95 ohm a metre."""
    channel = Channel.rlgc(CORPUS / "stackups/stripline_3x6/hspice.rlgc", 0.5)
    found = ibis2spice.link(
        End(part, "m"), End(part, "r"), channel, 1e8, pattern="01", termination=50, termination_volts=3.3
    )
    assert found.waveforms["typ"]["receiver"][0] == pytest.approx(3.3 - 3.3 * 50 / (70 + 14.95 / 2), abs=1e-3)


def test_a_model_that_is_only_in_pairs_runs_as_one(tmp_path, part):
    ibis(tmp_path, MODELS, HEAD + "2 b m\n3 c r\n4 d r\n[Diff Pin] inv_pin\n1 2 0 0\n3 4 0.3 0\n")
    found = link(part, "--termination", 100, "--pattern", "0110")
    assert found["eyes"][0]["margin_high"] == pytest.approx(3.3 * 100 / 150 - 0.3, abs=0.01)
    assert "runs-as-a-pair" in [d["code"] for d in found["diagnostics"]]
    ibis(tmp_path, MODELS, HEAD + "3 c r\n4 d r\n[Diff Pin] inv_pin\n3 4 0.3 0\n")
    assert "half-a-pair" in [d["code"] for d in link(part, "--pattern", "0110")["diagnostics"]]


def test_a_selector_gives_each_end_a_model_that_suits(tmp_path, part):
    ibis(
        tmp_path,
        "[Model Selector] s\nr in\nm out\n" + RECEIVER.replace("[Model] m", "[Model] other") + MODELS,
        HEAD.replace("1 a m", "1 a s"),
    )
    assert link(part, "--driver-pin", 1, "--receiver-pin", 1, "--pattern", "0110")["title"].startswith(
        "m at pin 1 to r at"
    )
    assert link(part, "--driver-pin", 1, "--pattern", "0110")["title"].startswith("m at pin 1 to r,")


@pytest.mark.parametrize(
    ("kind", "spellings", "value"),
    [
        ("OHMS", "1k 1K 1000 1kohm 1kΩ 1000R 0.001M 1e3", 1000),
        ("METRES", '6in 152.4mm 6000mil 15.24cm 0.1524 0.1524m 6" 0.5ft', 0.1524),
        ("BIT_RATE", "800M 800m 800meg 0.8G 0.8g 800Mb/s 800Mbps 800MT/s 8e8", 8e8),
        ("HERTZ", "100MHz 100mhz 100M 0.1GHz", 1e8),
        ("SECONDS", "1.5n 1.5ns 1500p 1.5N 1.5e-9", 1.5e-9),
    ],
)
def test_quantities(kind, spellings, value):
    assert {getattr(quantities, kind).convert(word, None, None) for word in spellings.split()} == {value}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--rate", "100MHz"), "--rate 200M, and a clock, which has two bits in a period, as --clock 100MHz"),
        (("--clock", "1M", "--rate", "1M"), "Give --clock, or else"),
        (("--series", "4k7"), "'4k7' is not understood"),
        (("--length", "3ns"), "write a length"),
        (("--aggressors",), "no other conductor"),
        (("-o", "t.ibs/eye.png"), "cannot write t.ibs/eye.png"),
        (("--report", "."), "cannot write ."),
        (("--report", "t.ibs"), "is an input"),
    ],
)
def test_a_mistake_is_told_before_anything_is_simulated(part, monkeypatch, options, words):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "none")
    result = cli("link", part, *options)
    assert (result.exit_code, words in " ".join(result.stderr.split())) == (2, True), result.stderr


@needs_corpus
def test_a_strong_driver_rings_until_it_gets_a_resistor(part):
    files = CORPUS / "vendor/Xilinx_V4.ibs", CORPUS / "vendor/s29gl512n_laa064.ibs"
    found = link(*files, "--driver", "LVCMOS33_F_24", "--corner", "max", "--pattern", "01010", "--series", "0,33")
    assert [list(eye["violation_counts"]) for eye in found["eyes"]] == [["ringback"], []]


def test_a_capacitor_that_has_not_charged_is_warned_of(part, tmp_path):
    (tmp_path / "c.iss").write_text("* c\n.subckt block a b\nc1 a b 100n\n.ends\n")
    found = link(part, "--channel", "c.iss:block", "--termination", 100)
    assert ("not-charged" in [d["code"] for d in found["diagnostics"]], found["eyes"][0]["overshoot"]) == (True, None)


def test_a_value_with_no_signal_fails_and_the_sweep_goes_on(tmp_path, part):
    found = link(DEMO, "--driver", "od33", "--clock", "5M", "--termination", "200,none")
    assert (found["passing"], list(found["eyes"][1]["violation_counts"])) == ([{"termination": 200}], ["no-switch"])
