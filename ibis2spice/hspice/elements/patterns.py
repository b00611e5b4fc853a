"""Sources that are lists of points: PWL, PAT and LFSR."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, cycle, islice, pairwise

from ibis2spice.circuit.expressions import Expr, call
from ibis2spice.circuit.stimuli import OpenPwl, Pwl, Stimulus
from ibis2spice.hspice.elements.context import ElementContext
from ibis2spice.hspice.syntax.arguments import Arguments
from ibis2spice.hspice.syntax.functions import Value

_ENDS = ("r", "rb", "td", "dc", "ac")
# A time that a negative delay has moved to within this share of it from zero is zero, but for rounding.
_ROUNDING = 1e-12


def delayed(times: list[float], values: list[float], delay: float, period: float | None = None) -> Pwl:
    """The points moved by a delay, and cut off at time zero where that is negative."""
    moved, kept = _from_time_zero([time + delay for time in times] if delay else times, values)
    return _rising(moved, _constants(kept), period)


def _from_time_zero(times: list[float], values: Sequence[Value]) -> tuple[list[float], list[Value]]:
    if times[0] >= 0:
        return times, list(values)
    times = [0.0 if abs(time) < _ROUNDING * -times[0] else time for time in times]
    first = bisect_left(times, 0.0)
    if first == len(times):
        return [0.0], [values[-1]]
    if times[first] == 0:
        return times[first:], list(values[first:])
    share = times[first - 1] / (times[first - 1] - times[first])
    before, after = values[first - 1], values[first]
    return [0.0, *times[first:]], [before + share * (after - before), *values[first:]]


def _repeating(times: list[float], values: Sequence[Value], again: int | None) -> OpenPwl:
    """For a library. What repeats must start after time zero, so one round is written out if it does not."""
    if again is not None and times[again] < 0:
        period = times[-1] - times[again]
        past = period * math.floor(-times[again] / period)
        one_round = [time + past for time in times[again:]]
        times = one_round + [time + period for time in one_round[1:]]
        values, again = [*values[again:], *values[again + 1 :]], len(one_round) - 1
    kept_times, kept_values = _from_time_zero(times, values)
    repeat_from = None if again is None else max(again + len(kept_times) - len(times), 0)
    return OpenPwl(tuple(kept_times), tuple(kept_values), repeat_from)


def _rising(times: list[float], values: list[float], period: float | None) -> Pwl:
    """Two points at one time are a jump, which gets a sliver of the time up to the next point."""
    kept_times, kept_values = times[:1], values[:1]
    for i in range(1, len(times)):
        if times[i] > kept_times[-1] * (1 + 1e-12):
            kept_times.append(times[i])
            kept_values.append(values[i])
        elif values[i] != kept_values[-1]:
            following = (times[k] for k in range(i, len(times)))
            later = next((t for t in following if t > times[i] * (1 + 1e-9)), 2 * times[i] + 1e-9)
            kept_times.append(kept_times[-1] + min(1e-4 * (later - times[i]), 1e-13 + 1e-9 * times[i]))
            kept_values.append(values[i])
    return Pwl(tuple(kept_times), tuple(kept_values), period)


def pwl(context: ElementContext, args: Arguments, dc: float | None, *, value_first: bool = False) -> Stimulus:
    numbers = args.numbers(_ENDS)
    if not numbers or len(numbers) % 2:
        raise args.error("PWL needs pairs of a time and a value")
    times, values = numbers[value_first::2], numbers[not value_first :: 2]
    if times[0] < 0 or any(b < a for a, b in pairwise(times)):
        raise args.error("the times of a PWL must start at zero or later, and never go back")
    again, delay = None, 0.0
    while word := args.keyword("r", "td"):
        if word == "td":
            delay = args.number("TD")
        else:
            again = (args.numbers(_ENDS) or [0.0])[0]
    if times[0] > 0:  # HSPICE starts from the DC value
        times, values = [0.0, *times], [values[0] if dc is None else dc, *values]
    if again is None:
        return delayed(times, values, delay)
    first = next((i for i, t in enumerate(times) if math.isclose(t, again, rel_tol=1e-9)), len(times) - 1)
    if (period := times[-1] - times[first]) <= 0:
        raise args.error("R must be one of the PWL's times, and not the last")
    if context.conditions.stop is None:
        return _open_pwl(times, values, first, delay)
    rounds = max(math.ceil((context.conditions.stop - delay - times[-1]) / period), 0)
    context.deck.limits.check("points", rounds * (len(times) - first), args.where)
    repeats = [t + n * period for n in range(1, rounds + 1) for t in times[first:]]
    return delayed(times + repeats, values + values[first:] * rounds, delay, period)


def _open_pwl(times: list[float], values: list[float], first: int, delay: float) -> OpenPwl:
    """A jump needs a sliver of time, and so does the one from the last value to the first that repeats."""
    lead_in = _rising(times[: first + 1], values[: first + 1], None)
    last, period = times.index(times[-1]), times[-1] - times[first]
    one_round = _rising([times[first], *times[first : last + 1]], [values[last], *values[first : last + 1]], None)
    repeated = list(zip(one_round.times, one_round.values))[1:]
    points, again = [*zip(lead_in.times, lead_in.values), *repeated], len(lead_in.times) - 1
    if values[first] != values[last]:  # only the later rounds start with that jump
        points, again = points + [(time + period, value) for time, value in repeated], len(points) - 1
    pwl = _repeating([t + delay for t, _ in points], [v for _, v in points], again)
    return replace(pwl, period=period, corners=tuple(t + delay for t in one_round.times[:-1]))


def pattern(context: ElementContext, args: Arguments, dc: float | None) -> Stimulus:
    high, low, delay, rise, fall, bit = (
        args.value(f"PAT's {name}") for name in ("vhi", "vlo", "td", "tr", "tf", "tsample")
    )
    once: list[float] = []
    forever: list[float] = []
    while re.fullmatch(r"b[01mz]+", args.peek()) and not forever:
        if "z" in (text := args.next("").word[1:]):
            raise args.unsupported("the Z state of a pattern")
        levels = [{"0": 0.0, "1": 1.0, "m": 0.5}[letter] for letter in text]
        rounds, start = 0, 1
        while word := args.keyword("r", "rb"):
            given = (
                1 if not args.words or args.peek() in _ENDS or re.match("b[01m]", args.peek()) else args.number(word)
            )
            rounds, start = (int(given), start) if word == "r" else (rounds, int(given))
        if not 1 <= start <= len(levels):
            raise args.error("RB must be the number of a bit in the pattern")
        context.deck.limits.check("points", len(once) + rounds * len(levels), args.where)
        once += levels + levels[start - 1 :] * max(rounds, 0)
        forever = levels[start - 1 :] if rounds == -1 else []
    if not once:
        raise args.unsupported("a pattern other than strings such as b1011")
    levels_in_time = chain(once, cycle(forever))
    return _bits(context, args, levels_in_time, (len(once), len(forever)), [low, high, delay, rise, fall, bit])


def _register(seed: int, taps: list[int]) -> Iterator[float]:
    """The last stage is the output, and the sum of the tapped stages enters the first."""
    length = max(taps)
    while True:
        yield float(seed >> (length - 1) & 1)
        seed = (seed << 1 | sum(seed >> (tap - 1) & 1 for tap in taps) & 1) & ((1 << length) - 1)


def lfsr(context: ElementContext, args: Arguments, dc: float | None) -> Stimulus:
    low, high, delay, rise, fall, rate = (
        args.value(f"LFSR's {name}") for name in ("vlow", "vhigh", "td", "tr", "tf", "rate")
    )
    seed, taps = int(args.number("the seed")), list[int]()
    while args.words and args.peek() not in _ENDS:
        if text := args.next("").raw.strip("[]"):
            taps.append(int(args.scope.number(text, args.where)))
    if not taps or not 1 <= min(taps) <= max(taps) <= 64 or not seed % (1 << max(taps)) or rate == 0:
        raise args.error("LFSR needs a rate, a seed that is not zero, and taps from 1 to 64 such as [7,6]")
    context.log.note(
        "lfsr-order", "an LFSR has HSPICE's polynomial, but may start elsewhere in its sequence", args.where
    )
    period = 0
    if context.conditions.stop is None:
        if max(taps) > 15:
            raise args.unsupported("an LFSR of more than 15 bits in a library", "Translate it in a deck with a .tran.")
        bits = "".join(str(int(b)) for b in islice(_register(seed, taps), (1 << max(taps)) + max(taps)))
        period = bits.index(bits[: max(taps)], 1)
    return _bits(context, args, _register(seed, taps), (period, period), [low, high, delay, rise, fall, 1 / rate])


def _bits(
    context: ElementContext, args: Arguments, levels: Iterator[float], lengths: tuple[int, int], shape: list[Value]
) -> Stimulus:
    """Bit n starts its edge at delay + n * bit. `lengths` are those of the lead-in and of the part that repeats."""
    low, high, delay, rise, fall, bit = shape
    rise, fall = (context.conditions.step if edge == 0 else edge for edge in (rise, fall))
    known = [value for value in (delay, rise, fall, bit) if not isinstance(value, Expr)]
    if len(known) == 4 and (min(known[1:]) < 0 or max(known[1:3]) > known[3]):
        raise args.error("the edges of a pattern must fit into its bit time")
    count = sum(lengths)
    if (stop := context.conditions.stop) is not None:
        if any(isinstance(value, Expr) for value in shape):
            raise args.error("the levels and times of a pattern must be constants")
        count = math.ceil((stop - min(known[0], 0.0)) / known[3]) + 1
        context.deck.limits.check("points", count, args.where)
    start = call("min", delay, 0.0) if isinstance(delay, Expr) else min(delay, 0.0)
    volts = {0.0: low, 0.5: low + 0.5 * (high - low), 1.0: low + 1.0 * (high - low)}
    first = next(levels)
    times: list[Value] = [start]
    values, again = [volts[first]], None
    for n, (before, level) in enumerate(pairwise(islice(chain([first], levels), count)), 1):
        if level != before or (stop is None and n == lengths[0]):
            again = len(times) if n == lengths[0] else again
            times.append(delay + n * bit)
            values.append(volts[before])
        if level != before:
            times.append(delay + n * bit + (rise if level > before else fall))
            values.append(volts[level])
    if stop is not None:
        return delayed(_constants(times), _constants(values), 0.0, known[3])
    times, values = [*times, delay + count * bit], [*values, values[-1]]
    if len(known) == 4:
        pwl = _repeating(_constants(times), values, again)
    else:
        pwl = OpenPwl(tuple(times), tuple(values), again)
    return replace(pwl, period=bit, corners=tuple(dict.fromkeys([delay, delay + rise, delay + fall])))


def _constants(values: list[Value]) -> list[float]:
    return [value for value in values if not isinstance(value, Expr)]
