"""Co-simulation: turn on legs of a driver until the receiver sees enough swing.  python tune_driver.py [ENGINE]"""

from __future__ import annotations

import sys
from pathlib import Path

import ibis2spice

ENABLES = ["ven1", "ven2", "ven3", "ven4"]


def tune(engine: str = "ngspice", load: float = 50.0, wanted: float = 1.7) -> list[tuple[float, int]]:
    """For each high bit: what the receiver saw, and how many legs are on from then on."""
    decisions: list[tuple[float, int]] = []

    def controller(time: float, volts: dict[str, float]) -> dict[str, float] | None:
        if volts["in"] < 0.5:
            return None
        legs = decisions[-1][1] if decisions else 1
        legs = min(legs + (volts["far"] < wanted), len(ENABLES))
        decisions.append((volts["far"], legs))
        return {name: float(k < legs) for k, name in enumerate(ENABLES)}

    deck, options = Path(__file__).with_name("tuning.sp"), ibis2spice.DeckOptions(parameters={"load": load})
    ibis2spice.cosimulate(
        deck, controller, period=5e-9, reads=["in", "far"], drives=ENABLES, engine=engine, deck_options=options
    )
    return decisions


if __name__ == "__main__":
    for seen, legs in tune(*sys.argv[1:2]):  # type: ignore[arg-type]
        print(f"the receiver saw {seen:.3f} V; {legs} legs are on")
