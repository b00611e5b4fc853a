"""Each figure and rule against a waveform with a closed form: clean, unevenly sampled, and noisy. Times are in ns."""

import numpy as np
import pytest

import ibis2spice
from ibis2spice import Criteria, Waveforms
from ibis2spice.links.patterns import bits_of

BIT, NOISE = 10.0, 0.01
BITS = "0010110100111001000"
COUNT = len(BITS)
TTL = {"vinl": 0.8, "vinh": 2.0}


def ramp(time, rise=1.0):
    return np.clip(time / rise, 0, 1)


def lattice(reflection, trip=2.0):
    """At the open end of a line, whose driver reflects so much."""
    return lambda time: sum((1 - reflection) * reflection**n * ramp(time - n * trip, 0.5) for n in range(60))


def sent(step=ramp, bits=BITS, swing=3.3, delay=0.0):
    changes = np.diff([int(bit) for bit in "0" + bits])
    return lambda time: swing * sum(c * step(time - k * BIT - delay) for k, c in enumerate(changes) if c)


def bump(time, at, volts, width=1.0):
    return volts * np.maximum(1 - np.abs(time - at) / width * 2, 0)


@pytest.fixture(params=["clean", "uneven", "noisy"])
def form(request):
    return request.param


def judged(form, signal, length=COUNT, others=None, bit=BIT, **options):
    random = np.random.default_rng(1)
    time = np.linspace(0, length * BIT, length * 400 + 1)
    if form == "uneven":  # thirty times denser in some places than in others
        time = np.interp(np.linspace(0, 1, length * 3000), np.linspace(0, 1, 7 * length + 1), gaps(random, 7 * length))
        time *= length * BIT
    signals = {"v(a)": signal, **(others or {})}
    signals = {n: f(time) + (form == "noisy") * random.normal(0, NOISE, len(time)) for n, f in signals.items()}
    criteria = Criteria(**{**TTL, **options.pop("criteria", {})})
    found = ibis2spice.eye(
        Waveforms("tran", "time", time * 1e-9, signals), ["a"], bit and bit * 1e-9, criteria=criteria, **options
    )
    return found.eyes[0]


def gaps(random, count):
    edges = np.r_[0, np.cumsum(random.choice([1, 30], count))]
    return edges / edges[-1]


def volts(form, expected):
    """Noise takes its own peak off a margin."""
    return pytest.approx(expected, abs=9 * NOISE if form == "noisy" else 0.012)


def seconds(form, nanoseconds, slack=0.02):
    return pytest.approx(np.array(nanoseconds) * 1e-9, abs=slack * (3 if form == "noisy" else 1) * 1e-9)


def broken(eye):
    return sorted(eye.violation_counts)


def test_a_trapezoid(form):
    eye = judged(form, sent(delay=2.3), others={"v(in)": sent(lambda t: ramp(t + 0.05, 0.1), swing=1)}, source="in")
    assert (eye.passed, eye.violations) == (True, ())
    assert (eye.margin_high, eye.margin_low, eye.height, eye.highest, eye.lowest) == volts(
        form, (1.3, 0.8, 3.3, 3.3, 0)
    )
    jitter = (1.9 - 1.4) / 3.3
    assert (eye.jitter, eye.width) == seconds(form, (jitter, BIT - jitter))
    assert (eye.slew_min, eye.slew_max) == pytest.approx((3.3e9, 3.3e9), rel=0.05 if form == "noisy" else 1e-6)
    flights = eye.flight_first, eye.flight_min, eye.flight_max, eye.flight_settled
    assert flights == seconds(form, 2.3 + np.array([0.8, 1.4, 1.9, 2.5]) / 3.3)
    assert eye.reasons.keys() == {"overshoot", "undershoot", "setup", "hold", "crosstalk_near", "crosstalk_far"}


@pytest.mark.parametrize("reflection", [-0.3, -0.45, -0.55])
def test_the_margins_of_a_lattice_diagram_are_at_its_first_trough(form, reflection):
    """The steps lead to 1 - r and then to 1 - r^2. Bits of 25 round trips have settled."""
    eye = judged(form, sent(lattice(reflection, 1.0), "000111000111000"), 15, bit=3 * BIT)
    trough = 3.3 * reflection**2
    assert (eye.margin_high, eye.margin_low, eye.highest) == volts(
        form, (1.3 - trough, 0.8 - trough, 3.3 * (1 - reflection))
    )
    assert broken(eye) == ["ringback"] * (trough > 0.8)
    assert all(1.4e-9 < violation.time % 30e-9 < 2.1e-9 for violation in eye.violations)
    assert len(eye.violations) == 2 * (trough > 0.8)


def test_ringing_through_the_middle_leaves_no_jitter_and_no_flight(form):
    signal, source = (
        sent(lattice(-0.75, 1.0), "000111000111000"),
        sent(lambda t: ramp(t + 0.05, 0.1), "000111000111000"),
    )
    eye = judged(form, signal, 15, {"v(in)": source}, 3 * BIT, source="in")
    assert (broken(eye), eye.jitter, eye.flight_min, eye.flight_max) == (["ringback"], None, None, None)
    assert "ringing" in eye.reasons["flight_min"]
    # The second trough of a 0 is at 3.3 r^4, and the third step from there ends at -3.3 |r|^5.
    second, after = 3.3 * 0.75**4, -3.3 * 0.75**5
    assert eye.flight_settled == seconds(form, 4 + 0.5 * (second - 0.8) / (second - after))


def test_a_staircase_keeps_its_first_step(form):
    eye = judged(form, sent(lattice(0.2, 1.5)))
    assert (eye.passed, eye.margin_high, eye.margin_low) == (
        True,
        volts(form, 3.3 * 0.8 - 2),
        volts(form, 0.8 - 3.3 * 0.2),
    )


def test_a_shelf_between_the_thresholds_is_monotonic(form):
    assert judged(form, sent(lattice(0.5, 1.0))).passed


def test_an_edge_that_turns_back(form):
    """It rises at 1 V/ns from 20 ns; a notch from 21.5 ns takes it down by 0.4 V."""
    eye = judged(form, lambda t: sent(lambda t: ramp(t, 3.3))(t) + bump(t, 21.7, -0.6, 0.4))
    assert [(v.rule, v.time, v.volts) for v in eye.violations] == [
        ("not-monotonic", seconds(form, 21.5), volts(form, 1.5))
    ]


def test_a_notch_beyond_the_thresholds_is_no_violation(form):
    assert judged(form, lambda t: sent(lambda t: ramp(t, 3.3))(t) + bump(t, 20.6, -0.4, 0.3)).passed


@pytest.mark.parametrize("at", [42.0, 45.0, 50.0, 58.5])
def test_a_glitch_anywhere_in_two_ones(form, at):
    eye = judged(form, lambda t: sent()(t) + bump(t, at, -1.5))
    assert (broken(eye), eye.margin_high) == (["ringback"], pytest.approx(-0.2, abs=0.05))
    assert min(eye.violations, key=lambda v: v.volts).time == seconds(form, at)


def test_a_runt_does_not_switch(form):
    eye = judged(form, lambda t: sent()(t) - sent(bits="00100", swing=1.6)(t))
    assert (broken(eye), eye.margin_high) == (["no-switch"], volts(form, -0.3))
    assert [20e-9 < violation.time < 31e-9 for violation in eye.violations] == [True]


def test_a_bit_that_is_lost_altogether_shows_against_its_source(form):
    signal, source = sent(bits="000" + BITS[3:]), {"v(in)": sent(swing=1)}
    assert judged(form, signal).passed
    eye = judged(form, signal, others=source, source="in")
    assert (broken(eye), eye.width, eye.height, eye.jitter) == (["no-switch"], 0, 0, None)


@pytest.mark.parametrize("swing", [0.5, 1.5])
def test_a_signal_that_is_too_small_fails(form, swing):
    assert broken(judged(form, sent(swing=swing))) == ["no-switch"]


@pytest.mark.parametrize("latency", [0.0, 3.0, 116.0])
def test_the_eye_of_a_single_pole(form, latency):
    """With a = exp(-T / tau), a lone 1 gets to 1 - a, and the crossings lie from tau ln(2 - 2a) to tau ln 2."""
    bits, tau = "00" + bits_of("prbs5") + "0" * 14, 5.0
    signal, a = sent(lambda t: -np.expm1(-np.maximum(t, 0) / tau), bits, delay=latency), np.exp(-BIT / tau)
    source = {"v(in)": sent(lambda t: ramp(t + 0.05, 0.1), bits)}
    eye = judged(form, signal, len(bits), source, source="in", criteria={"vinl": 1.15, "vinh": 2.15})
    early, late = tau * np.log(2 - 2 * a), tau * np.log(2)
    slack = 0.06 if form == "noisy" else 0.01
    assert (eye.flight_min, eye.flight_max, eye.jitter) == seconds(
        form, (latency + early, latency + late, late - early), slack
    )
    assert eye.height == volts(form, 3.3 * (1 - 2 * np.exp(-(early + late + BIT) / 2 / tau)))
    assert (eye.passed, eye.margin_high) == (True, volts(form, 3.3 * (1 - a) - 2.15))


def test_droop_counts_until_the_next_edge(form):
    eye = judged(form, lambda t: sent(bits="0011110000")(t) * (1 - 0.005 * np.clip(t - 20, 0, None)), 10)
    assert eye.margin_high == volts(form, 3.3 * 0.8 - 2)


def test_absolute_limits(form):
    eye = judged(form, lambda t: sent()(t) + bump(t, 25, 0.8) + bump(t, 35, -0.3), criteria={"vmax": 3.9, "vmin": -0.4})
    assert {(v.rule, round(v.time * 1e9)) for v in eye.violations} == {("overshoot", 25)}
    assert broken(judged(form, lambda t: sent()(t) + bump(t, 35, -0.5), criteria={"vmin": -0.4})) == ["undershoot"]


@pytest.mark.parametrize(
    ("width", "height", "clear"), [(9.5, 1.0, True), (9.8, 1.0, False), (5, 2.6, True), (5, 3.0, False)]
)
def test_a_mask(form, width, height, clear):
    """About 1.4 V. A band of 1 V is entered 0.27 ns into a rise, and left 0.73 ns into a fall."""
    eye = judged(form, sent(), criteria={"mask": (width * 1e-9, height)})
    assert broken(eye) == ["mask"] * (not clear)


def strobe(at, period):
    return lambda t: (
        3.3 * np.clip(np.minimum((t - at + 0.7) % period, period / 2 + 1.4 - (t - at + 0.7) % period) / 1.65, 0, 1)
    )


@pytest.mark.parametrize(("at", "both_edges"), [(3.0, False), (8.0, False), (3.0, True)])
def test_setup_and_hold(form, at, both_edges):
    """Data is valid from 2.5/3.3 ns into a fall, and until 0.8/3.3 ns into a rise."""
    clock = {"v(ck)": strobe(at, BIT * (1 + both_edges))}
    options = {"others": clock, "bit": None, "clock": "ck", "both_edges": both_edges}
    eye = judged(form, sent(), **options, criteria={"setup": 2.5e-9, "hold": 2.5e-9})
    assert (eye.setup, eye.hold) == seconds(form, (at - 2.5 / 3.3, BIT - at + 0.8 / 3.3))
    assert broken(eye) == ["setup" if at < 5 else "hold"]
    assert [violation.time % 10e-9 for violation in eye.violations] == seconds(form, [at] * len(eye.violations))


def test_a_clock_within_the_edge_gives_a_negative_time(form):
    eye = judged(form, sent(), others={"v(ck)": strobe(0.6, BIT)}, clock="ck")
    assert (broken(eye), eye.setup) == (["setup"], seconds(form, 0.6 - 2.5 / 3.3))


@pytest.mark.parametrize(("level", "kick", "margin"), [(0, 0.5, 0.3), (0, 1.0, -0.2), (3.3, -1.0, 0.3)])
def test_a_quiet_signal(form, level, kick, margin):
    eye = judged(form, lambda t: level + bump(t, 33, kick, 4), bit=None, quiet=True)
    assert ((eye.margin_high if level else eye.margin_low), eye.passed) == (volts(form, margin), margin > 0)
    assert (eye.margin_low if level else eye.margin_high, eye.height) == (None, None)


@pytest.mark.parametrize("start", [20.4, 23.0, 29.9, 30.5])
def test_a_record_may_start_and_stop_anywhere(form, start):
    eye = judged(form, sent(), start=start * 1e-9, stop=(start + 100) * 1e-9)
    assert (eye.passed, (eye.margin_high, eye.margin_low)) == (True, volts(form, (1.3, 0.8)))


def test_an_oscilloscopes_clock_may_be_off():
    bits = bits_of("prbs7")
    eye = judged("noisy", sent(bits=bits), len(bits), bit=BIT * 1.004)
    assert (eye.passed, eye.width) == (True, seconds("noisy", BIT - 0.5 / 3.3))


def test_the_period_of_a_clock_is_not_its_bit_time():
    time = np.linspace(0, 200e-9, 4001)
    found = ibis2spice.eye(
        Waveforms("tran", "time", time, {"a": strobe(2, BIT)(time * 1e9)}), [], 10e-9, criteria=Criteria(**TTL)
    )
    assert not found.passed
    assert "bit-time" in [d.code for d in found.diagnostics]


def test_a_record_of_corners_alone():
    time, volts = np.array([0, 10, 11, 13, 14, 15, 20, 21, 30, 31, 40]), np.array([0, 0, 4, 4, 2.5, 3, 3, 0, 0, 3, 3])
    waves = Waveforms("tran", "time", time * 1e-9, {"a": volts * 1.0})
    (eye,) = ibis2spice.eye(waves, [], 10e-9, criteria=Criteria(**TTL)).eyes
    assert (eye.passed, eye.margin_high, eye.margin_low) == (True, pytest.approx(0.5), pytest.approx(0.8))


def test_a_bit_that_the_record_cuts_short_is_judged_as_far_as_it_goes(form):
    eye = judged(form, lambda t: sent()(t) + bump(t, 44, -1.5), stop=47e-9)
    assert broken(eye) == ["ringback"]


def test_a_quiet_signal_with_no_noise_at_all_is_warned_of():
    waves = Waveforms("tran", "time", np.arange(3.0), {"a": np.zeros(3)})
    assert [d.code for d in ibis2spice.eye(waves, quiet=True, criteria=Criteria(**TTL)).diagnostics] == ["no-noise"]


@pytest.mark.parametrize("tau", [4.0, 14.0, 30.0])
@pytest.mark.parametrize("source", [None, "in"])
def test_a_clock_behind_a_capacitor_droops_out_of_its_level(form, tau, source):
    """Each half of a settled square wave of 2 V starts at 2 / (1 + a) and ends at 2 a / (1 + a), with a = exp(-T / tau)."""
    a, bits = np.exp(-BIT / tau), "01" * 10

    def signal(t):
        half, since = np.divmod(t + 0.1, BIT)
        level = 2 / (1 + a) * np.exp(-np.maximum(since - 0.2, 0) / tau)
        return np.where(half % 2, 1, -1) * (level - 2 * np.maximum(1 - since / 0.2, 0))

    others = {"v(in)": sent(lambda t: ramp(t + 0.05, 0.1), bits)}
    eye = judged(form, signal, 20, others, source=source, criteria={"vinl": -0.75, "vinh": 0.75})
    margin = 2 * a / (1 + a) - 0.75
    assert (broken(eye), eye.margin_high) == (["ringback"] * bool(margin < 0), pytest.approx(margin, abs=0.05))


def test_a_bit_that_falls_between_the_thresholds_and_stays_there(form):
    eye = judged(
        form,
        lambda t: np.minimum(sent()(t), 3.3 - 1.8 * (ramp(t - 50) - ramp(t - 65))),
        others={"v(in)": sent()},
        source="in",
    )
    assert (broken(eye), eye.margin_high) == (["ringback"], volts(form, -0.5))


@pytest.mark.parametrize("width", [2.0, 3.0, 4.0])
def test_a_pulse_that_is_no_bit_fails(form, width):
    assert not judged(form, lambda t: sent()(t) + 3.3 * (ramp(t - 165.5) - ramp(t - 165.5 - width))).passed


def test_a_shelf_longer_than_half_a_bit_leaves_the_rest_as_the_eye(form):
    eye = judged(form, sent(lambda t: (ramp(t, 0.5) + ramp(t - 6, 0.5)) / 2))
    assert (eye.passed, eye.width) == (True, seconds(form, BIT - (6 + 0.5 * 0.25 / 1.65) + 0.5 * 1.4 / 1.65))


def test_a_plateau_may_slope(form):
    eye = judged(form, sent(lambda t: 0.78 * ramp(t, 0.5) + 0.01 * ramp(t - 0.5, 2) + 0.21 * ramp(t - 2.5, 0.5)))
    assert eye.margin_low == pytest.approx(0.8 - 3.3 * 0.215, abs=0.06)


def test_ringing_that_is_sampled_coarsely_is_not_noise():
    def step(t):
        ringing = 0.06 * np.exp(-np.maximum(t - 2.5, 0) / 5) * np.sin(np.pi * np.maximum(t - 2.5, 0))
        return np.interp(t, [0, 0.5, 1, 1.5], [0, 0.52, 0.42, 1]) + ringing

    time = np.arange(0, COUNT * BIT, 0.25)
    waves = Waveforms("tran", "time", time * 1e-9, {"a": sent(step)(time)})
    assert broken(ibis2spice.eye(waves, [], 10e-9, criteria=Criteria(**TTL)).eyes[0]) == ["not-monotonic"]


@pytest.mark.parametrize(("height", "code"), [(0.58, "weak-clock"), (0.3, "unclocked")])
def test_a_clock_that_fades_is_warned_of(height, code):
    time = np.linspace(0, COUNT * BIT, 8000)
    signals = {"a": sent()(time), "ck": strobe(3, BIT)(time) * np.where(time > 50, height, 1)}
    found = ibis2spice.eye(Waveforms("tran", "time", time * 1e-9, signals), ["a"], clock="ck", criteria=Criteria(**TTL))
    assert [d.code for d in found.diagnostics] == [code]


def test_a_short_pulse_that_looks_like_a_bit_closes_the_eye(form):
    assert not judged(form, lambda t: sent()(t) + 3.3 * (ramp(t - 170.1, 0.5) - ramp(t - 173.1, 0.5))).passed


def test_the_last_bit_of_a_converter_is_noise():
    time, step = np.arange(0, COUNT * BIT, 0.01), 0.03
    volts = sent(lambda t: ramp(t, 6))(time) + np.random.default_rng(1).normal(0, step / 3, len(time))
    waves = Waveforms("tran", "time", time * 1e-9, {"a": np.round(volts / step) * step})
    assert ibis2spice.eye(waves, [], 10e-9, criteria=Criteria(**TTL)).passed


def test_a_duty_cycle_may_be_distorted_by_more_than_half_a_bit(form):
    eye = judged(form, lambda t: np.minimum(sent()(t), sent(delay=6)(t)), others={"v(in)": sent()}, source="in")
    assert (eye.passed, eye.width) == (True, seconds(form, 4 + 0.5 / 3.3))
