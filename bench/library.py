"""The two decks that hold the converted sample I/O buffer to a linear driver on the same net, in plain ngspice.

Run each as `ngspice -n -b -r out.raw DECK`, and take a short run's time off both.
"""

from __future__ import annotations

from pathlib import Path

from decks import DEMO

import ibis2spice

PERIOD_NS = 10
NET = """rterm pad near 22
tline near 0 far 0 z0=50 td=1n rel=10 abs=10
cload far 0 2p
.save v(far)
"""
LINEAR = f"""vsource source 0 pulse(0 3.3 1n 0.5n 0.5n 4.5n {PERIOD_NS}n)
rsource source pad 30
cpad pad 0 2p
"""
BUFFER = f"""vin in 0 pulse(0 1 1n 10p 10p 4.99n {PERIOD_NS}n)
ven en 0 1
xbuffer pad in en rx demo_io33_typ
"""


def library_decks(folder: Path, periods: int) -> tuple[Path, Path]:
    """Write the deck of the converted buffer and that of the linear driver, each for so many periods of the clock."""
    library = ibis2spice.convert(DEMO, ["io33"]).text
    ours, linear = folder / f"library{periods}.cir", folder / f"yardstick{periods}.cir"
    for path, driver in ((ours, library + BUFFER), (linear, LINEAR)):
        path.write_text(f"* {path.stem}\n{driver}{NET}.tran 50p {periods * PERIOD_NS}n\n.end\n")
    return ours, linear
