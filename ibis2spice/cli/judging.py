"""What `eye` and `link` share: their criteria, their outputs, and how they print a verdict."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ibis2spice
from ibis2spice.base.diagnostics import printable
from ibis2spice.base.files import refuse_overwrite, refuse_unwritable
from ibis2spice.cli.output import Outcome, table
from ibis2spice.cli.quantities import SECONDS, VOLTS

if TYPE_CHECKING:
    from ibis2spice.eyes.report import Judged

# More eyes than this are listed as rows.
_MOST_COLUMNS = 5


def _mask(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    if text.count(",") != 1:
        raise click.BadParameter("write a width and a height, as in 200p,130mV")
    width, height = text.split(",")
    return SECONDS.convert(width, param, ctx), VOLTS.convert(height, param, ctx)


def criteria_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Handed on as one argument `criteria`, with --setup and --hold if the command has them."""

    @click.option("--vinl", type=VOLTS, help="With --vinh, the thresholds. Default: the receiver's.")
    @click.option("--vinh", type=VOLTS)
    @click.option("--vmin", type=VOLTS, help="With --vmax, the absolute limits. Default: those of [Model Spec].")
    @click.option("--vmax", type=VOLTS)
    @click.option("--mask", metavar="SECONDS,VOLTS", callback=_mask, help="A rectangle that the eye must keep clear.")
    @click.option("--report", metavar="OUT.html", help="Write one file with all verdicts and pictures.")
    @functools.wraps(function)
    def command(**given: Any) -> Any:
        names = ("vinl", "vinh", "vmin", "vmax", "mask", "setup", "hold")
        criteria = ibis2spice.Criteria(**{name: given.pop(name) for name in names if name in given})
        return function(criteria=criteria, **given)

    return command


def check_outputs(picture: str | None, others: Sequence[str | None], inputs: Sequence[str]) -> None:
    """Before anything is simulated."""
    from ibis2spice.plots.drawing import picture_format

    if picture:
        picture_format(picture)
    for path in filter(None, (picture, *others)):
        refuse_overwrite(path, [Path(file) for file in inputs])
        refuse_unwritable(path)


def outcome(
    found: Judged, picture: str | None, report: str | None, written: Sequence[Path], *, strict: bool
) -> Outcome:
    from ibis2spice.eyes import tables

    if picture:
        found.plot(picture)
    if report:
        found.write_report(report)
    eyes, files = found.eyes, [str(path) for path in (picture, report, *written) if path]
    if answer := tables.answer(eyes):
        lines = [table(*tables.ranking_table(eyes)), answer]
    else:
        lines = [table(*(tables.figures_table if len(eyes) <= _MOST_COLUMNS else tables.ranking_table)(eyes))]
        lines += [printable(f"{tables.label(eye)}: {line}") for eye in eyes for line in tables.findings(eye)]
    text = "\n".join([printable(found.title), *lines, *(f"wrote {name}" for name in files)])
    data = {"title": found.title, "passed": found.passed, "passing": found.passing, "eyes": eyes, "files": files}
    return Outcome(text, data, found.diagnostics, int(strict and not found.passed))
