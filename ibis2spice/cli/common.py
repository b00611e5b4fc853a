"""What all commands share: options, messages, JSON and exit status."""

from __future__ import annotations

import dataclasses
import functools
import json
import math
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import click

from ibis2spice.diagnostics import Diagnostic, Ibis2SpiceError, InputError, printable

_ALIKE_SHOWN = 5

model_option = click.option(
    "-m", "--model", "models", multiple=True, metavar="MODEL", help="A model or selector. Default: all."
)
corner_option = click.option(
    "--corner",
    "corners",
    multiple=True,
    default=["typ"],
    type=click.Choice(["typ", "min", "max", "fast", "slow", "all"], case_sensitive=False),
    help="May be repeated; `all` is typ, min and max. Default: typ.",
)
engine_option = click.option(
    "--engine", type=click.Choice(["ngspice", "reference"]), default="ngspice", show_default=True
)


def batch_options(activity: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """-j and --scheduler, handed on as one argument `batch`, which also shows progress."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Processes. Default: one a core.")
        @click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
        @functools.wraps(function)
        def command(jobs: int | None, scheduler: str | None, **options: Any) -> Any:
            from ibis2spice.batches import Batch

            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            with progress_bar(activity) as progress:
                return function(batch=Batch(jobs or cores, scheduler, resume=True, progress=progress), **options)

        return command

    return decorate


def deck_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """-I, --param and --limits, handed on as one argument `deck_options`."""

    @click.option(
        "-I", "folders", multiple=True, metavar="FOLDER", help="Look here too for the files that a deck names."
    )
    @click.option("--param", "parameters", multiple=True, metavar="NAME=VALUE", help="Set a top-level parameter.")
    @click.option(
        "--limits", type=click.FloatRange(min=1), default=1.0, metavar="FACTOR", help="Raise the limits on size."
    )
    @functools.wraps(function)
    def command(folders: tuple[str, ...], parameters: tuple[str, ...], limits: float, **options: Any) -> Any:
        from ibis2spice.hspice.opening import DeckOptions

        values = {name: spice_number(value) for name, _, value in (text.partition("=") for text in parameters)}
        return function(deck_options=DeckOptions(folders, values, limits), **options)

    return command


def model_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """What may be added to a model, handed on as one argument `options`."""

    @click.option("--emphasis", type=click.FloatRange(max=0), metavar="DB", help="Pre-emphasis, such as -3.5.")
    @click.option("--bit-time", metavar="SECONDS", help="For --emphasis and --tap, such as 400p.")
    @click.option(
        "--tap", "taps", multiple=True, metavar="N=WEIGHT", help="An inverted copy N bits later; N may be -1."
    )
    @click.option("--differential", is_flag=True, help="Make a pair of each model.")
    @click.option(
        "--c-comp-subckt", metavar="FILE:NAME", help="An IBIS-ISS subcircuit that loads the pad beside C_comp."
    )
    @click.option("--corevdd", type=float, metavar="VOLTS", help="For a final stage. Default: the model's supply.")
    @click.option("--vref", type=float, metavar="VOLTS", help="Default: [External Reference], or else mid-supply.")
    @click.option("--switch", type=click.Choice(["on", "off"]), help="The state of series switches.")
    @functools.wraps(function)
    def command(**given: Any) -> Any:
        from ibis2spice.models.options import Emphasis, ModelOptions

        decibels, bit_time, subcircuit, switch = (
            given.pop(k) for k in ("emphasis", "bit_time", "c_comp_subckt", "switch")
        )
        taps = {}
        for position, _, weight in (tap.partition("=") for tap in given.pop("taps")):
            if not position.removeprefix("-").isdecimal():
                raise click.BadParameter("write it as 2=0.1", param_hint="--tap")
            taps[int(position)] = spice_number(weight)
        bit_time = spice_number(bit_time) if bit_time else 0.0
        emphasis = Emphasis(bit_time, decibels or 0.0, taps) if decibels or taps else None
        file, _, name = (subcircuit or "").rpartition(":")
        if subcircuit and not (file and name):
            raise click.BadParameter("write it as FILE:NAME", param_hint="--c-comp-subckt")
        added = (os.path.abspath(file), name) if subcircuit else None
        options = ModelOptions(
            emphasis,
            given.pop("differential"),
            added,
            given.pop("corevdd"),
            given.pop("vref"),
            switch and switch == "on",
        )
        return function(options=options, **given)

    return command


def spice_number(text: str) -> float:
    from ibis2spice.hspice.syntax import number

    if (value := number(text.strip())) is None:
        raise InputError("bad-number", f"'{text}' is not a number such as 1.5n")
    return value


def timeout_option(seconds: float) -> Callable[[Any], Any]:
    limit = click.FloatRange(min=0, max=1e6, min_open=True)
    return click.option(
        "--timeout", type=limit, default=seconds, show_default=True, metavar="SECONDS", help="For each simulation."
    )


@dataclass(frozen=True)
class Outcome:
    """A command's result, both for people and for JSON."""

    text: str = ""
    data: dict[str, Any] = field(default_factory=dict)
    diagnostics: Sequence[Diagnostic] = ()
    status: int | None = None
    """By default 2 if a diagnostic is an error, and otherwise 0."""


def reporting(function: Callable[..., Outcome]) -> Callable[..., None]:
    """Give a command --json and --debug, and turn its outcome or error into output and an exit status."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
    @click.option("--debug", is_flag=True, help="Show the traceback of an error.")
    @functools.wraps(function)
    def command(as_json: bool, debug: bool, **options: Any) -> None:
        try:
            outcome = function(**options)
        except (click.ClickException, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            sys.exit(130)
        except Exception as error:
            if debug or click.get_current_context().find_root().params.get("debug"):
                raise
            outcome = _failure(error)
        diagnostics = list(dict.fromkeys(outcome.diagnostics))
        _print_diagnostics(diagnostics)
        if as_json:
            data = {**_plain(outcome.data), "diagnostics": [d.as_json() for d in diagnostics]}
            click.echo(json.dumps(data, indent=1))
        elif outcome.text:
            click.echo(outcome.text.rstrip("\n"))
        sys.exit(2 * any(d.severity == "error" for d in diagnostics) if outcome.status is None else outcome.status)

    return command


def _failure(error: Exception) -> Outcome:
    if isinstance(error, Ibis2SpiceError):
        return Outcome(diagnostics=error.diagnostics, status=error.exit_status)
    hint = "This is a fault in ibis2spice. Please report it, with the output of --debug."
    return Outcome(
        diagnostics=[Diagnostic("error", "internal", f"{type(error).__name__}: {error}", None, hint)], status=3
    )


def _print_diagnostics(diagnostics: list[Diagnostic]) -> None:
    seen: Counter[str] = Counter()
    for diagnostic in diagnostics:
        seen[diagnostic.code] += diagnostic.severity != "error"
        if diagnostic.severity == "error" or seen[diagnostic.code] <= _ALIKE_SHOWN:
            click.echo(str(diagnostic), err=True)
    for code, count in seen.items():
        if count > _ALIKE_SHOWN:
            click.echo(
                f"ibis2spice: note: {count - _ALIKE_SHOWN} more of this kind; --json lists all [{code}]", err=True
            )


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value) if f.name != "diagnostics"}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns that are never wrapped, so that each row can be found with grep."""
    cells = [list(header), *([printable("-" if cell is None else str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere a line every ten seconds."""
    if not sys.stderr.isatty():
        import time

        last = time.monotonic()

        def report(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > 10:
                last = time.monotonic()
                click.echo(f"{what}: {done} of {total}", err=True)

        yield report
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
