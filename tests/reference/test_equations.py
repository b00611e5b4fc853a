"""The tape's values and derivatives, and the sparse factors."""

import numpy as np
import pytest

from ibis2spice.base.diagnostics import Log, SimulatorError
from ibis2spice.circuit.analyses import Ac, DcSweep, OperatingPoint
from ibis2spice.circuit.arithmetic import FUNCTIONS, evaluate
from ibis2spice.circuit.elements import Behavioural, Controlled, Resistor, Source
from ibis2spice.circuit.expressions import Voltage, call
from ibis2spice.circuit.netlist import Circuit
from ibis2spice.reference.engine import simulate

TWO_ARGUMENTS = {"+", "-", "*", "/", "pow", "<", "<=", ">", ">=", "==", "!=", "&&", "||", "min", "max"}


@pytest.mark.parametrize("function", sorted(FUNCTIONS.keys() - {"real", "imag", "phase"}))
@pytest.mark.parametrize("volts", [0.3, 0.8])
def test_a_function_has_numpys_value_and_its_slope(function, volts):
    v = Voltage("a")
    count = 3 if function == "if" else 2 if function in TWO_ARGUMENTS else 1
    expr = call(function, *[v * v, 1 - v, v][:count])
    circuit = Circuit("", (Source("v", ("a", "0"), "v", volts, 1), Behavioural("b", ("out", "0"), "v", expr)))
    below, at, above = evaluate(expr, lambda _: volts + np.array([-1e-6, 0, 1e-6]))
    assert simulate(circuit, OperatingPoint(), Log())["out"] == pytest.approx([at], abs=1e-9)
    assert simulate(circuit, Ac((1.0,)), Log())["out"] == pytest.approx([(above - below) / 2e-6], abs=1e-6)


@pytest.mark.parametrize("size", [1, 7, 150])
def test_a_matrix_with_no_diagonal_is_solved_however_much_it_fills_in(size):
    random = np.random.default_rng(size)
    matrix = random.normal(size=(size, size)) * (random.random((size, size)) < 3 / size) * (1 - np.eye(size))
    matrix += 3 * np.roll(np.eye(size), 1, axis=0)
    amps = random.normal(size=size)
    elements = [Source(f"i{k}", ("0", f"n{k}"), "i", value) for k, value in enumerate(amps)]
    for row, column in np.argwhere(matrix):
        elements.append(
            Controlled(f"g{row}_{column}", (f"n{row}", "0"), "i", Voltage(f"n{column}"), matrix[row, column])
        )
    found = simulate(Circuit("", tuple(elements)), OperatingPoint(), Log())
    assert [found[f"n{k}"][0] for k in range(size)] == pytest.approx(np.linalg.solve(matrix, amps), rel=1e-9)


def test_pivots_are_chosen_again_when_they_vanish():
    """The matrix is [[k, 1], [1, k]], whose diagonal goes from the best pivots to none."""
    k, a, b = Voltage("k"), Voltage("a"), Voltage("b")
    elements = (
        Source("vk", ("k", "0"), "v"),
        Behavioural("ba", ("a", "0"), "i", k * a + b - 1),
        Behavioural("bb", ("b", "0"), "i", a + k * b - 2),
    )
    values = np.array([1e3, 2, 1e-17, 0, 1e17])
    found = simulate(Circuit("", elements), DcSweep("vk", tuple(values)), Log())
    assert found["a"] == pytest.approx((values - 2) / (values**2 - 1), rel=1e-12, abs=1e-30)
    assert found["b"] == pytest.approx((2 * values - 1) / (values**2 - 1), rel=1e-12, abs=1e-30)


def test_two_sources_that_hold_one_node_are_refused():
    elements = Source("v1", ("a", "0"), "v", 1), Source("v2", ("a", "0"), "v", 2), Resistor("r", ("a", "0"), 1)
    with pytest.raises(SimulatorError, match="no operating point"):
        simulate(Circuit("", elements), OperatingPoint(), Log(), save={"v(a)"})
