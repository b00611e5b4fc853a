"""How the kernel is compiled, and kept on disk.

numba keeps it beside the source, or else in the user's cache folder; NUMBA_CACHE_DIR names another place.
"""

from __future__ import annotations

import contextlib
import hashlib
import sys
import time
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from numba.core import caching, event

from ibis2spice.base.progress import announce

F = TypeVar("F", bound=Callable[..., Any])

INDEX = np.uint32
"""For indices: one that cannot be negative needs no test of its sign at each use."""

# Without numba's runtime, arrays have no reference counts, whose upkeep would take longer than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_COMPILER_TIME: Any = event.TimingListener()
event.register("numba:compiler_lock", _COMPILER_TIME)


def clock() -> float:
    """Seconds on a clock that stands still while numba compiles, so that a first run does not time out."""
    return time.monotonic() - (_COMPILER_TIME.duration if _COMPILER_TIME.done else 0.0)


def record(**fields: type) -> np.dtype[Any]:
    """The type of an array whose items have named fields."""
    return np.dtype(list(fields.items()), align=True)


def inner(function: F) -> F:
    """For a function that only the kernel calls. It becomes a part of its callers."""
    compiled: Any = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return compiled


def entry(function: F) -> F:
    """For a function that Python calls too, always with the same types."""
    # numba names the cache's files after the function, and by itself would notice changes to that one's file alone.
    function.__qualname__ += f"_{_edition()}"
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = _DiskCache(function)
    except (RuntimeError, OSError):  # no folder can be written
        compiled._cache = _NoCache()
    return compiled


@cache
def _edition() -> str:
    """Differs if the machine code may. So processes that write one file at the same time write the same."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__} {get_host_cpu_name()}".encode())
    for source in sorted(files(__package__).iterdir(), key=lambda file: file.name):
        if source.name.endswith(".py"):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _say_once(message: str) -> None:
    announce(message)


class _DiskCache(caching.FunctionCache):  # type: ignore[misc]
    """A file that cannot be read or written costs only the time to compile."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = None
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle may raise anything
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            _say_once("compiling the reference solver; the result is kept for later runs")
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _say_once("compiling the reference solver; to keep the result, set NUMBA_CACHE_DIR to a writable folder")
