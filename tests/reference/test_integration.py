"""The reference solver's order and step control."""

import numpy as np
import pytest
from support import source

from ibis2spice.base.diagnostics import Log
from ibis2spice.circuit.analyses import Transient
from ibis2spice.circuit.elements import Capacitor, Resistor
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.circuit.stimuli import Sine
from ibis2spice.reference.engine import simulate

RC = Resistor("r", ("a", "b"), 1e3), Capacitor("c", ("b", "0"), 1e-12)


def _sine_error(step, tolerance):
    omega = 2 * np.pi * 2e8
    circuit = Circuit("", (source("a", Sine(0, 1, 2e8)), *RC), options={"reltol": tolerance / 0.3})
    waves = simulate(circuit, Transient(step, 1e-8), Log())
    time = waves.x
    wt = omega * 1e-9
    exact = (np.sin(omega * time) - wt * np.cos(omega * time) + wt * np.exp(-time / 1e-9)) / (1 + wt**2)
    return np.abs(waves["b"] - exact).max()


def test_the_reference_solver_converges_at_second_order():
    errors = np.array([_sine_error(step, tolerance=1e9) for step in (8e-11, 4e-11, 2e-11, 1e-11)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.1)


def test_step_control_keeps_the_reference_solver_right_under_a_long_step():
    assert _sine_error(1e-8, 3e-5) < 1e-3 < _sine_error(1e-8, 1e9)
