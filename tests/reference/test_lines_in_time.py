"""Lines and networks under a long step and in a long run, against closed forms."""

import numpy as np
import pytest
from scipy.special import erfc
from support import source

from ibis2spice.base.diagnostics import Log
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import Capacitor, FrequencyResponse, Line, Network, Resistor
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.stimuli import Pulse, Pwl
from ibis2spice.reference.engine import simulate
from ibis2spice.reference.networks.tails import head_and_tail

ENDS = ("near", "0", "far", "0")


def run(stimulus, between, analysis, near=50.0, far=50.0, more=()):
    ends = source("a", stimulus), Resistor("rs", ("a", "near"), near), Resistor("rl", ("far", "0"), far)
    return simulate(Circuit("", (*ends, between, *more)), analysis, Log(), save={"v(far)"})


@pytest.mark.parametrize("width", [0.0, 3e-11, 2e-9])
@pytest.mark.parametrize("step", [2e-11, 1e-9])
def test_corners_that_come_out_of_a_line_are_found_under_any_step(step, width):
    times, values = (0, 1.3e-9, 1.31e-9, 1.3101e-9 + width, 1.32e-9 + width), (0, 0, 1, 1, 0)
    delay, line = 1.037e-9, Line("t", ENDS, 50, 1.037e-9)
    waves = run(Pwl(times, values), line, Transient(step, 2e-8), near=10, far=450)
    t = np.linspace(0, 2e-8, 200_001)
    echoes = [(-2 / 3 * 0.8) ** n * np.interp(t - (2 * n + 1) * delay, times, values) for n in range(10)]
    assert np.abs(np.interp(t, waves.x, waves["far"]) - 50 / 60 * 1.8 * sum(echoes)).max() < 1e-3


def test_an_edge_out_of_a_line_charges_a_capacitor_under_a_long_step():
    edge, tau = 1e-11, 25 * 2e-12
    load = Capacitor("c", ("far", "0"), 2e-12)
    waves = run(Pwl((0, edge), (0, 1)), Line("t", ENDS, 50, 3.3e-9), Transient(1e-9, 1e-8), more=[load])
    t = np.linspace(0, 1e-8, 100_001)

    def ramp(t):
        return np.maximum(t, 0) + tau * np.expm1(-np.maximum(t, 0) / tau)

    exact = (ramp(t - 3.3e-9) - ramp(t - 3.3e-9 - edge)) / edge / 2
    assert np.abs(np.interp(t, waves.x, waves["far"]) - exact).max() < 1e-3


def test_a_line_holds_any_number_of_pulses():
    waves = run(Pulse(0, 2, 0, 1e-10, 1e-10, 4e-10, 1e-9), Line("t", ENDS, 50, 1e-7), Transient(1e-10, 5e-7))
    exact = np.interp((waves.x - 1e-7) % 1e-9, [0, 1e-10, 5e-10, 6e-10], [0, 1, 1, 0]) * (waves.x > 1e-7)
    assert np.abs(waves["far"] - exact).max() < 1e-3


class Through(FrequencyResponse):
    """A matched two-port."""

    normaliser = np.eye(2) / np.sqrt(50)

    def __init__(self, gain):
        self._gain = gain

    def scattering(self, frequencies):
        return self._gain(2j * np.pi * frequencies)[:, None, None] * np.array([[0, 1], [1, 0]])

    def equivalent(self, log):
        raise AssertionError("the reference solver takes no fit")


RING, FADE = 2 * np.pi * 1e8, 1 / 3e-8
STEP_RESPONSES = {
    "skin effect": (lambda s: np.exp(-np.sqrt(s * 1e-9)), lambda t: erfc(np.sqrt(1e-9 / (4 * t)))),
    "a slow pole": (lambda s: 1 / (1 + s * 1e-6), lambda t: -np.expm1(-t / 1e-6)),
    "a late echo": (
        lambda s: (1 + np.exp(-s * 1.5e-7)) / 2 / (1 + s * 2e-9) ** 2,
        lambda t: sum(1 - (1 + u) * np.exp(-u) for u in (t / 2e-9, np.maximum(t - 1.5e-7, 0) / 2e-9)) / 2,
    ),
    "long ringing": (
        lambda s: FADE * s / ((s + FADE) ** 2 + RING**2),
        lambda t: FADE / RING * np.exp(-FADE * t) * np.sin(RING * t),
    ),
}


@pytest.mark.parametrize("kind", STEP_RESPONSES)
def test_a_network_remembers_far_beyond_its_taps(kind):
    gain, step_response = STEP_RESPONSES[kind]
    response, edge, back = Through(gain), 2e-9, 1.7e-6
    stimulus = Pwl((0, edge, back, back + edge), (0, 2, 2, 0))
    waves = run(stimulus, Network("n", ENDS, response), Transient(2e-11, 4e-6))
    t = np.linspace(1e-8, 4e-6, 1999)
    within_edge = (np.arange(200)[:, None] + 0.5) / 200 * edge
    up, down = (step_response(np.maximum(t - start - within_edge, 1e-30)).mean(axis=0) for start in (0, back))
    assert np.abs(np.interp(t, waves.x, waves["far"]) - (up - down)).max() < 1e-4
    assert len(head_and_tail(response, 2e-11, 200_003).taps) <= 2**16


def test_the_grid_of_a_network_follows_the_edge_however_long_the_run():
    tau, edge, start = 1e-10, 1e-10, 9.9e-7
    network = Network("n", ENDS, Through(lambda s: 1 / (1 + s * tau) ** 2))
    waves = run(Pwl((0, start, start + edge), (0, 0, 2)), network, Transient(4e-11, 1e-6))

    def ramp(t):
        u = np.maximum(t, 0) / tau
        return tau * (u - 2 + (2 + u) * np.exp(-u))

    t = start + np.linspace(-1e-10, 1e-9, 1000)
    exact = (ramp(t - start) - ramp(t - start - edge)) / edge
    assert np.abs(np.interp(t, waves.x, waves["far"]) - exact).max() < 3e-4
