"""Arrays, and numbers as people write them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

Array: TypeAlias = "NDArray[Any]"

PREFIX_FACTORS = {"": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3}
PREFIX_FACTORS |= {"k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def engineering(value: float, unit: str = "", digits: int = 4) -> str:
    """1.5e-9, "s" gives "1.5 ns"."""
    power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value and math.isfinite(value) else 0
    if power not in _PREFIXES:
        power = 0
    return f"{value / 10.0**power:.{digits}g} {_PREFIXES[power]}{unit}".rstrip()


def as_in_a_deck(value: float) -> str:
    """2.5e-10 gives "250p", and 0.15 stays "0.15"."""
    if not value or 1e-2 <= abs(value) < 1e4:
        return f"{value:.6g}"
    return engineering(value, "", 6).replace(" ", "").replace("M", "meg")
