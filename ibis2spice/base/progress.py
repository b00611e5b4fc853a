"""How far long work has come. It is told to whoever listens, wherever in the program the work is done."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from itertools import count

Display = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]
"""Takes what is being done, and gives a function of the parts that are done and of all parts."""

_QUIET_SECONDS = 1.0
# Simulated time is counted in the longest of these units of which the run has at least so many.
_UNITS, _FEWEST_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"), (1e-12, "ps")), 50

_DISPLAY: ContextVar[Display] = ContextVar("display", default=lambda what: nullcontext(lambda done, total: None))


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    token = _DISPLAY.set(display)
    try:
        yield
    finally:
        _DISPLAY.reset(token)


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[], None]]:
    """Gives a function to call after each part."""
    done = count(1)
    with _DISPLAY.get()(what) as report:
        yield lambda: report(next(done), total)


@contextmanager
def simulated_time(stop: float) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the time that a transient has reached. A short run shows nothing."""
    seconds, unit = next((pair for pair in _UNITS if stop >= _FEWEST_UNITS * pair[0]), _UNITS[-1])
    shown_from = time.monotonic() + _QUIET_SECONDS
    with ExitStack() as stack:
        display = cache(lambda: stack.enter_context(_DISPLAY.get()(f"simulated time in {unit}")))

        def reached(now: float) -> None:
            if time.monotonic() >= shown_from:
                display()(round(now / seconds), round(stop / seconds))

        yield reached


def announce(message: str) -> None:
    """Tell of a wait whose length is not known. It is no part of any result, so it goes to standard error at once."""
    if sys.stderr:
        print(f"ibis2spice: {message}", file=sys.stderr, flush=True)
