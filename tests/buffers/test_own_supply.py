"""A buffer that powers itself reads its tables against the pad alone."""

import numpy as np
import pytest
from support import DRIVER, buffer, converted, ibis, solve, source

from ibis2spice.base.diagnostics import Log
from ibis2spice.buffers.assembly import bare
from ibis2spice.circuit.analyses import DcSweep
from ibis2spice.circuit.elements import Source

CLAMPS = """[POWER Clamp Reference] 5 NA NA
[GND Clamp Reference] -0.25 NA NA
[GND Clamp]
-3 -0.23 NA NA
-0.7 0 NA NA
7 0 NA NA
[POWER Clamp]
-3 0.48 NA NA
-0.6 0 NA NA
7 0 NA NA
"""
# A pulldown and a pullup that level off at 50 mA, with nothing but a leak to bring Newton's method back.
SATURATING = """[Pulldown]
-1 -0.05 NA NA
1 0.05 NA NA
6 0.05 NA NA
[Pullup]
-1 0.05 NA NA
1 -0.05 NA NA
6 -0.05 NA NA
"""


@pytest.mark.parametrize("high", [0, 1])
def test_each_table_keeps_its_own_rail_also_beyond_its_ends(tmp_path, engine, high):
    pad = np.linspace(-6, 11, 69)
    part = buffer(ibis(tmp_path, DRIVER + CLAMPS), "m")
    found = solve(engine, DcSweep("vpad", tuple(pad)), part, source("pad", 0), source("in", high))
    clamps = np.minimum(pad + 0.95, 0) / 10 + np.maximum(pad - 5.6, 0) / 5
    assert -found["i(vpad)"] == pytest.approx(clamps + ((pad - 3.3) / 30 if high else pad / 20), abs=1e-6)


def test_a_rail_that_only_a_capacitor_uses_has_its_supply(tmp_path):
    whole = converted(ibis(tmp_path, DRIVER.replace("C_comp", "C_comp_pullup")), "m")
    for circuit in (whole, bare(whole.buffer, whole.stages, Log())):
        (rail,) = (element.nodes[1] for element in circuit.elements if element.name == "comp_pu")
        assert [e.dc for e in circuit.elements if isinstance(e, Source) and rail in e.nodes] == [3.3]
