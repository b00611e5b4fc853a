"""The bits that a link sends."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

from ibis2spice.base.diagnostics import InputError

# The second tap of each generator; the first is its length.
_PRBS = {3: 2, 4: 3, 5: 3, 6: 5, 7: 6, 9: 5, 10: 7, 11: 9, 15: 14}
# A pattern of fewer bits than this is repeated, in rounds of so many bits at least, and for so many rounds at least.
_SHORT, _SHORTEST_ROUND, _FEWEST_ROUNDS = 63, 6, 6
# It goes on for so many of the channel's delays at first; then so many times longer, but not beyond so many bits.
_DELAYS, _LONGER, _MOST_BITS = 8, 4, 5000
_REST = "00"


def bits_of(pattern: str) -> str:
    """`prbs7`, or the bits themselves."""
    if re.fullmatch("[01]*(01|10)[01]*", pattern):
        return pattern
    if (length := {f"prbs{n}": n for n in _PRBS}.get(pattern.lower())) is None:
        hint = "Give bits such as 0110, or prbs with one of " + ", ".join(map(str, _PRBS))
        raise InputError("bad-pattern", f"there is no pattern '{pattern[:40]}'", hint=hint)
    bits = [1] * length
    while len(bits) < 2**length + length - 2:  # so that the longest run and its neighbours all appear
        bits.append(bits[-length] ^ bits[-_PRBS[length]])
    return "".join(map(str, bits))


def inverted(bits: str) -> str:
    return bits.translate(str.maketrans("01", "10"))


@dataclass(frozen=True)
class Traffic:
    """One round of the victim's bits and of its aggressors', after two bits of rest."""

    round: str
    beside: str
    rounds: int = 1

    @classmethod
    def of(cls, pattern: str, delay_in_bits: float, *, aggressors: bool) -> Traffic:
        """Aggressors send the same bits, then the opposite ones, and then the same one bit late."""
        bits, rounds = bits_of(pattern), 1
        period = 2 ** int(pattern[4:]) - 1 if pattern.lower().startswith("prbs") else len(bits)
        if period < _SHORT:
            bits = bits[:period] * math.ceil(_SHORTEST_ROUND / period)
        beside = bits + inverted(bits) + bits[-1] + bits[:-1] if aggressors else "0" * len(bits)
        if period < _SHORT:
            rounds = _FEWEST_ROUNDS + math.ceil(min(_DELAYS * delay_in_bits, _MOST_BITS) / len(beside))
        return cls(bits * (len(beside) // len(bits)), beside, rounds)

    @property
    def bits(self) -> str:
        return _REST + self.round * self.rounds

    @property
    def aggressor_bits(self) -> str:
        return _REST + self.beside * self.rounds

    def first_bit(self, round_number: int) -> int:
        return len(_REST) + len(self.round) * round_number

    def longer(self) -> Traffic | None:
        return replace(self, rounds=self.rounds * _LONGER) if len(self.bits) * _LONGER <= _MOST_BITS else None
