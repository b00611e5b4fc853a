from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import click

import ibis2spice
from ibis2spice.cli import common
from ibis2spice.cli.common import Outcome


@click.command("check")
@click.argument("paths", nargs=-1, required=True)
@common.model_option
@common.corner_option
@common.engine_option
@common.timeout_option(120)
@common.reporting
@common.deck_options
@common.batch_options("Checking")
@common.model_options
def command(**arguments: Any) -> Outcome:
    """Cross-check IBIS files, decks, or folders of them.

    Each figure is a worst difference as a share of the swing. `data` compares the file with itself, `replay`
    the simulation with the file's V-T tables, and `engines` ngspice with the reference solver.

    \b
    Example:
      ibis2spice check sample_ibs/demo.ibs --corner all
    """
    verdicts = ibis2spice.cross_check(**arguments)
    rows = [
        (
            *(Path(v.file).name, v.model, v.corner, v.status),
            *(None if error is None else f"{error:.2%}" for error in (v.data_error, v.replay_error, v.engine_error)),
            v.reason,
        )
        for v in verdicts
    ]
    counts = Counter(verdict.status for verdict in verdicts)
    text = common.table(("file", "model", "corner", "status", "data", "replay", "engines", ""), rows)
    text += "\n\n" + ", ".join(f"{count} {status}" for status, count in counts.most_common())
    diagnostics = [diagnostic for verdict in verdicts for diagnostic in verdict.diagnostics]
    return Outcome(text, {"results": verdicts}, diagnostics, int(counts["fail"] + counts["bad-data"] > 0))
