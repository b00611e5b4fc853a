"""`eye` on files and decks, and the thresholds and limits that it takes from a model."""

import numpy as np
import pytest
from support import DRIVER, HEAD, RECEIVER, cli, cli_json, deck, ibis

import ibis2spice

SPEC = "[Model Spec]\nS_overshoot_high 3.6 NA 4.4\nD_overshoot_high 4.2 NA 5\nD_overshoot_time 1n NA NA\nS_overshoot_low -0.3 NA NA\n"
AREA = "[Model Spec]\nD_overshoot_ampl_h 0.9 NA NA\nD_overshoot_area_h 0.4n NA NA\n"
AC_AND_DC = (
    "[Receiver Thresholds]\nVth = 1.5\nVinh_ac = 0.5\nVinh_dc = 0.2\nVinl_ac = -0.5\nVinl_dc = -0.2\nTslew_ac = 1n\n"
)


def table(folder, nanoseconds, **signals):
    rows = np.column_stack([np.array(nanoseconds) * 1e-9, *signals.values()])
    np.savetxt(folder / "w.csv", rows, delimiter=",", header=",".join(["time", *signals]), comments="")
    return folder / "w.csv"


def verdict(*arguments, status):
    (eye,) = cli_json("eye", *arguments, status=status)["eyes"]
    return eye, sorted({violation["rule"] for violation in eye["violations"]})


def pulse(folder, peak, width, top=3.3):
    """One bit from 10 to 20 ns, with a triangle on it from 13 ns."""
    return table(
        folder, [0, 10, 11, 13, 13 + width / 2, 13 + width, 20, 21, 30], a=[0, 0, top, top, peak, top, top, 0, 0]
    )


@pytest.mark.parametrize(
    ("spec", "peak", "width", "corner", "passes"),
    [
        (SPEC, 3.9, 1.9, "typ", True),  # above 3.6 V for half its width
        (SPEC, 3.9, 2.1, "typ", False),
        (SPEC, 4.3, 0.2, "typ", False),
        (SPEC, 4.3, 4.0, "max", True),
        (AREA, 4.1, 0.9, "typ", True),  # 0.36 V ns above the rail
        (AREA, 4.1, 1.1, "typ", False),
        (AREA, 4.3, 0.1, "typ", False),
    ],
)
def test_overshoot_against_the_model_spec(tmp_path, spec, peak, width, corner, passes):
    options = "--bit-time", "10n", "--receiver", f"{ibis(tmp_path, RECEIVER + spec)}:m", "--corner", corner
    eye, rules = verdict(pulse(tmp_path, peak, width), *options, status=int(not passes))
    assert (eye["passed"], rules, eye["highest"]) == (passes, ["overshoot"] * (not passes), peak)


def test_a_given_limit_takes_the_place_of_the_models_and_none_is_warned_of(tmp_path):
    options = pulse(tmp_path, 4.3, 1), "--bit-time", "10ns", "--receiver"
    assert verdict(*options, f"{ibis(tmp_path, RECEIVER + SPEC)}:m", "--vmax", "4400mV", status=0)[1] == []
    assert "[no-limits]" in cli("eye", *options, f"{ibis(tmp_path, RECEIVER)}:m").stderr


@pytest.mark.parametrize(
    ("top", "dip", "rules", "margin"),
    [(3.0, 1.8, [], 0.1), (3.0, 1.6, ["ringback"], -0.1), (2.05, 2.0, [], 0.05), (1.9, 1.9, ["no-switch"], -0.1)],
)
def test_a_bit_must_reach_the_ac_level_and_keep_the_dc_level(tmp_path, top, dip, rules, margin):
    receiver = f"{ibis(tmp_path, RECEIVER + AC_AND_DC)}:m"
    eye, found = verdict(pulse(tmp_path, dip, 2, top), "--bit-time", "10n", "--receiver", receiver, status=len(rules))
    assert (found, eye["margin_high"], eye["thresholds"]) == (rules, pytest.approx(margin), [1.0, 2.0])


def test_an_edge_slower_than_tslew_ac(tmp_path):
    path = table(tmp_path, [0, 10, 14, 20, 21, 30], a=[0, 0, 3, 3, 0, 0])
    eye, rules = verdict(path, "--bit-time", "10n", "--receiver", f"{ibis(tmp_path, RECEIVER + AC_AND_DC)}:m", status=1)
    assert (rules, eye["slew_min"], eye["slew_max"]) == (["slew"], pytest.approx(0.75e9), pytest.approx(3e9))


@pytest.mark.parametrize(("skew", "rules"), [(0, []), (0.6, ["crossing"])])
def test_a_pair_is_judged_by_its_difference_and_its_crossing(tmp_path, skew, rules):
    time, corners = np.arange(0, 30, 0.1), np.array([10, 11, 20, 21])
    p, n = np.interp(time, corners, [0.5, 1.5, 1.5, 0.5]), np.interp(time, corners + skew, [1.5, 0.5, 0.5, 1.5])
    model = RECEIVER + "[Receiver Thresholds]\nVcross_low = 0.8\nVcross_high = 1.2\nVdiff_ac = 0.4\nVdiff_dc = 0.2\n"
    options = (
        table(tmp_path, time, p=p, n=n),
        "-s",
        "v(p,n)",
        "--bit-time",
        "10n",
        "--receiver",
        f"{ibis(tmp_path, model)}:m",
    )
    eye, found = verdict(*options, status=len(rules))
    assert (found, eye["height"], eye["margin_low"]) == (rules, pytest.approx(2), pytest.approx(0.6))
    assert "overshoot" in verdict(*options, "--vmax", 1.4, status=1)[1]


def test_a_deck_gives_its_own_receivers_and_its_sweep(tmp_path, engine):
    """A divider of 50 ohm and `load` from 3.3 V must reach 2 V, and 2.5 V for the second receiver."""
    ibis(tmp_path, RECEIVER + RECEIVER.replace("[Model] m", "[Model] high").replace("2.0", "2.5"))
    body = """.param load=1
v1 s 0 pulse(0 3.3 2n 0.2n 0.2n 4.8n 10n)
r1 s a 50
r2 a 0 load
b1 pc gc a seen file='t.ibs' model='m'
.subckt far p
b2 pc gc p seen file='t.ibs' model='high'
.ends
x1 b far
e1 b 0 a 0 1
.tran 20p 30n sweep load poi 3 50 100 200"""
    options = deck(tmp_path, body), "--bit-time", "5n", "--engine", engine, "-j", 1
    found = cli_json("eye", *options, status=1)
    assert [(eye["signal"], eye["parameters"], eye["margin_high"]) for eye in found["eyes"]] == [
        (name, {"load": load}, pytest.approx(3.3 * load / (50 + load) - vinh, abs=3e-3))
        for load in (50, 100, 200)
        for name, vinh in (("v(a)", 2), ("v(b)", 2.5))
    ]
    assert found["passing"] == [{"load": 200}]


def test_a_pin_has_its_buffers_thresholds_and_a_driver_is_not_judged(tmp_path):
    both = DRIVER.replace("Output", "I/O\nVinl = 0.7\nVinh = 1.9")
    ibis(tmp_path, both, HEAD + "2 b m\n")
    body = ".ibis u file='t.ibs' component='PART'\nv1 u_1_i 0 pulse(0 1 2n 10p 10p 10n 20n)\nv2 u_1_en 0 1\n"
    path = deck(tmp_path, body + "v3 u_2_en 0 0\nv4 u_2_i 0 0\nr1 u_1 net 50\n.connect net u_2\n.tran 50p 42n")
    for options, name in (((), "v(u_2_o)"), (("-s", "net"), "v(net)")):
        eye, _ = verdict(path, "--bit-time", "10n", *options, status=0)
        assert (eye["signal"], eye["thresholds"]) == (name, [0.7, 1.9])


def test_the_picture_and_the_report_name_the_violation_and_keep_text_as_text(tmp_path):
    path = pulse(tmp_path, 1.5, 2)
    path.write_text(path.read_text().replace("time,a", "time,<script>a"))
    options = "--bit-time", "10n", "--vinl", 0.8, "--vinh", 2, "-o", tmp_path / "a.svg", "--report", tmp_path / "a.html"
    result = cli("eye", path, *options)
    assert (result.exit_code, "ringback at 14 ns and 1.5 V" in result.stdout) == (1, True)
    assert "ringback" in (tmp_path / "a.svg").read_text()
    page = (tmp_path / "a.html").read_text()
    assert ("ringback at 14 ns" in page, "<script>" in page, "data:image/png" in page) == (True, False, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ((), "needs a bit time"),
        (("--bit-time", "100MHz"), "write a time"),
        (("--bit-time", "1u"), "not from 2 to"),
        (("--bit-time", "10n", "--vinl", 1), "both vinl and vinh"),
        (("--bit-time", "10n", "--vinl", 2, "--vinh", 1), "above vinh"),
        (("--bit-time", "10n", "--setup", "1n"), "need a clock"),
        (("--bit-time", "10n", "-s", "b"), "no signal b"),
        (("--bit-time", "10n", "--start", "50n"), "nothing is left"),
        (("--clock", "a", "-s", "a", "--vinl", 1, "--vinh", 5), "no edge that passes 3 V"),
    ],
)
def test_what_cannot_be_judged_is_refused(tmp_path, options, words):
    result = cli("eye", pulse(tmp_path, 3.3, 1), *options)
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x-axis,1\nsecond,Volt\n-1e-9,0\n+1.0E-09,0.5\n", "1"),
        ("Model,MSO\nSample Interval,2e-9\n\nTIME,CH1\n-1e-9,0\n1e-9,0.5\n", "ch1"),
        ("Record Length,2,Points,-1e-9,0\nSample Interval,2e-9,s,1e-9,0.5,\n", "volts"),
        ("X,CH1,Start,Increment,\nSequence,Volt,-1e-9,2e-9\n0,0,\n1,0.5,\n", "ch1"),
        ("Time;Channel A\n(ns);(mV)\n\n-1,0;0\n1,0;500\n", "channel a"),
        ("Time(ns),CH1(mV)\n-1,0\n1,500\n", "ch1"),
        ("CH1,Start,Increment,\nVolt,-1e-9,2e-9\n0,\n0.5,\n", "ch1"),
        ("CH1V,t0 =-1e-9, tInc = 2e-9,\n0,,\n0.5,,\n", "ch1v"),
        ("x-axis,1\nsecond,Volt\n-3e-9,\n-1e-9,0\n1e-9,0.5\n", "1"),
        ("Sample,Time(S),CH1(V)\n0,-1e-9,0\n1,1e-9,0.5\n", "ch1"),
        ("time_ns,a\n-1,0\n1,0.5\n", "a"),
        ("t/ns,a\n-1,0\n1,0.5\n", "a"),
        ("in s,C1 in V\n-1e-9,0\n1e-9,0.5\n", "c1"),
        ("Time [us]\tv(a)\n-0.001\t0\n0.001\t0.5\n", "v(a)"),
    ],
)
def test_an_oscilloscopes_csv_is_a_transient_in_si_units(tmp_path, text, name):
    (tmp_path / "scope.csv").write_text(text)
    (waves,) = ibis2spice.read_waveforms(tmp_path / "scope.csv")
    assert (waves.analysis, list(waves.signals)) == ("tran", [name])
    assert (*waves["time"] * 1e9, *waves[name]) == pytest.approx((-1, 1, 0, 0.5))


@pytest.mark.parametrize("options", [(), ("--start", "31n")])
def test_de_emphasis_may_rest_between_the_dc_and_the_ac_level(tmp_path, options):
    bits = np.array([-1, -1, 1, 1, 1, -1, -1, 1, -1, -1, 1, 1])
    levels = 1.5 + 0.55 * bits - 0.25 * np.r_[-1, bits[:-1]]
    path = table(tmp_path, (10 * np.arange(12)[:, None] + [0.2, 10]).ravel(), a=np.repeat(levels, 2))
    receiver = f"{ibis(tmp_path, RECEIVER + AC_AND_DC)}:m"
    eye, _ = verdict(path, "--bit-time", "10n", "--receiver", receiver, *options, status=0)
    assert (eye["margin_high"], eye["margin_low"], eye["height"]) == pytest.approx((0.1, 0.1, 0.6))
