"""Eye figures against closed forms."""

import numpy as np
import pytest
import skrf
from support import CORPUS, DEMO, DRIVER, HEAD, RECEIVER, cli, cli_json, ibis, measures, needs_corpus

import ibis2spice
from ibis2spice import Channel, End
from ibis2spice.links.patterns import bits_of

SHORT = "0010111001"


@pytest.fixture
def ends(tmp_path):
    """A driver of 30 and 20 ohm with edges of 1 ns, and a receiver, with next to no capacitance."""
    models = DRIVER + RECEIVER.replace("[Model] m", "[Model] r")
    path = ibis(tmp_path, models.replace("2pF", "1fF"))
    return End(path, "m"), End(path, "r")


@pytest.mark.parametrize("length", [3, 4, 5, 6, 7, 9, 10, 11, 15])
def test_a_prbs_holds_every_word_once(length):
    bits = bits_of(f"prbs{length}")
    assert len({bits[k : k + length] for k in range(len(bits) - length + 1)}) == 2**length - 1


def test_a_matched_line(ends, engine):
    high, low = 1.65 + 1.65 * 50 / 80, 1.65 * 20 / 70
    path = ends[1].file  # with thresholds about the middle of the swing, where the driver's own delay is taken
    path.write_text(path.read_text().replace("Vinl = 0.8", f"Vinl = {high + low - 2}"))
    (eye,) = ibis2spice.link(*ends, Channel.line(50, 7e-9), 2e8, pattern=SHORT, termination=50, engine=engine).eyes
    assert (eye.height, eye.margin_high, eye.margin_low) == pytest.approx((high - low, high - 2, high - 2), abs=2e-3)
    assert (eye.overshoot, eye.undershoot) == pytest.approx((0, 0), abs=0.01)
    assert (eye.flight_min, eye.flight_max) == pytest.approx((7e-9, 7e-9), abs=5e-12)
    assert eye.width + eye.jitter == pytest.approx(5e-9)


def test_an_open_line_overshoots_as_the_lattice_diagram_says(ends):
    (eye,) = ibis2spice.link(*ends, Channel.line(50, 1e-9), 4e7, pattern="0110").eyes
    assert (eye.overshoot, eye.undershoot) == pytest.approx((3.3 * 20 / 80, 3.3 * 30 / 70), abs=5e-3)


def test_a_file_with_only_a_driver_gets_a_probe(tmp_path):
    path = ibis(tmp_path, DRIVER)
    found = ibis2spice.link(
        End(path), End(path), Channel.line(), 1e8, pattern="0110", termination=50, termination_volts=0
    )
    assert (found.eyes[0].margin_high, found.eyes[0].margin_low) == pytest.approx((3.3 * 25 / 80,) * 2, abs=0.03)
    assert "no-receiver" in [d.code for d in found.diagnostics]


@needs_corpus
def test_a_ddr2_strobe_on_both_engines():
    end = End(
        CORPUS / "vendor" / "u49a.ibs",
        component=ibis2spice.contents(CORPUS / "vendor" / "u49a.ibs").components[0].name,
        pin="B7",
    )
    ours, theirs = (
        ibis2spice.link(end, end, Channel.line(), 5e8, pattern="01", termination=100, engine=e).eyes[0]
        for e in ("reference", "ngspice")
    )
    assert (theirs.height, theirs.flight_max) == pytest.approx((ours.height, ours.flight_max), rel=0.005)


def test_a_pair_with_pre_emphasis(ends):
    options = ibis2spice.ModelOptions(ibis2spice.Emphasis(5e-9, taps={1: 0.25}), differential=True)
    (eye,) = ibis2spice.link(*ends, Channel.line(50, 1e-9), 2e8, pattern=SHORT, termination=100, options=options).eyes
    legs = [(up / 30 * 3.3 / (g := up / 30 + down / 20), 1 / g) for up, down in ((1, 0.25), (0.25, 1))]
    steady = (legs[0][0] - legs[1][0]) * 100 / (100 + legs[0][1] + legs[1][1])
    assert (eye.height, eye.margin_high) == pytest.approx((2 * steady, steady - 0.2), abs=0.01)
    assert eye.overshoot == pytest.approx(3.3 * 100 / (100 + 50 / 1.25) - steady, abs=0.01)


def resistor_network():
    s = np.tile(np.array([[0.2, 0.8], [0.8, 0.2]]), (50, 1, 1))
    return skrf.Network(frequency=skrf.Frequency(0, 10, 50, "GHz"), s=s, z0=50)


@pytest.mark.parametrize("kind", ["network", "touchstone", "subcircuit", "rlgc"])
def test_each_kind_of_channel_with_25_ohm_in_it(ends, tmp_path, kind):
    resistor_network().write_touchstone(tmp_path / "r")
    (tmp_path / "r.iss").write_text("* r\n.subckt r a b ref\nr1 a b 25\nc1 b ref 1f\n.ends\n")
    (tmp_path / "r.rlc").write_text("1\n2.5e-7\n1e-10\n2500\n")
    channel = {
        "network": lambda: Channel.network(resistor_network()),
        "touchstone": lambda: Channel.touchstone(tmp_path / "r.s2p"),
        "subcircuit": lambda: Channel.subcircuit(tmp_path / "r.iss", "r"),
        "rlgc": lambda: Channel.rlgc(tmp_path / "r.rlc", 0.01),
    }[kind]()
    found = ibis2spice.link(*ends, channel, 2e8, pattern="0110", termination=50)
    assert found.eyes[0].height == pytest.approx(1.65 * 50 / 105 + 1.65 * 50 / 95, abs=5e-3)
    deck = found.write_decks(tmp_path / "saved" / "link")[0]
    assert measures(deck)["received_max"] == pytest.approx(found.waveforms["typ"]["receiver"].max(), abs=1e-6)


def test_pins_bring_their_package_and_their_pair(tmp_path):
    pins = "2 b m\n3 c r\n4 d r\n[Diff Pin] inv_pin\n1 2 0 0\n3 4 0.3 0\n"
    path = ibis(tmp_path, DRIVER + RECEIVER.replace("[Model] m", "[Model] r"), HEAD + pins)
    options = (
        "--driver-pin",
        "PART:1",
        "--receiver-pin",
        "d",
        "--termination",
        100,
        "--pattern",
        "0110",
        "--rate",
        "50Mb/s",
    )
    (eye,) = cli_json("link", path, *options, "-o", tmp_path / "eye.svg")["eyes"]
    assert (eye["height"], eye["thresholds"]) == (pytest.approx(2 * 3.3 * 100 / 154, abs=0.01), [-0.3, 0.3])


def test_corners_order_the_flight_and_a_closed_eye_says_so(tmp_path):
    eyes = cli_json("link", DEMO, "--corner", "all", "--pattern", SHORT, "--series", 22, "-o", tmp_path / "e.png")[
        "eyes"
    ]
    assert [eye["height"] for eye in eyes] == pytest.approx([3.3, 3.0, 3.6], abs=0.02)
    found = cli_json(
        "link", DEMO, "--pattern", SHORT, "--termination", 5, "--termination-volts", 0, "-o", tmp_path / "e.png"
    )
    assert (found["eyes"][0]["width"], found["eyes"][0]["jitter"]) == (0, None)
    assert "closed-eye" in [d["code"] for d in found["diagnostics"]]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--driver", "rx33"), "cannot drive"),
        (("--pattern", "111"), "no pattern"),
        (("--driver-pin", 1), "POWER"),
        (("--driver", "od33"), "--termination"),
    ],
)
def test_a_link_that_cannot_be_is_refused(tmp_path, options, words):
    result = cli("link", DEMO, "--pattern", "0110", *options, "-o", tmp_path / "e.png")
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
