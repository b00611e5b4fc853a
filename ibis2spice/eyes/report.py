"""Judged signals as one picture, and as one HTML file for a reviewer."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from ibis2spice.base.diagnostics import Diagnostic
from ibis2spice.base.files import StrPath, refuse_overwrite, write_whole
from ibis2spice.base.templates import html_page
from ibis2spice.base.version import VERSION
from ibis2spice.eyes import tables
from ibis2spice.eyes.judge import Eye, Subject
from ibis2spice.eyes.pictures import Drawn, eye_charts, overlay
from ibis2spice.plots.charts import Chart
from ibis2spice.plots.drawing import draw, save

# A picture has the eyes of so many signals at most, and a report the pictures of so many: the worst.
_MOST_IN_A_PICTURE, _MOST_IN_A_REPORT = 4, 60
_MOST_OVERLAID = 9  # there are no more colours, as red marks violations


class Judged:
    """What the results of `eye` and `link` share."""

    title: str
    eyes: tuple[Eye, ...]
    diagnostics: tuple[Diagnostic, ...]
    _subjects: Sequence[Subject]
    _inputs: Sequence[Path]

    @property
    def passed(self) -> bool:
        return all(eye.passed for eye in self.eyes)

    @property
    def passing(self) -> list[Mapping[str, float | str | None]]:
        """The values of a sweep at which all passes."""
        return tables.passing(self.eyes)

    def plot(self, path: StrPath) -> None:
        """As PNG or SVG: each eye beside its waveform, or for a sweep the waveforms over each other."""
        refuse_overwrite(path, self._inputs)
        _save_picture(list(zip(self.eyes, self._subjects)), self.title, path)

    def write_report(self, path: StrPath) -> None:
        """One HTML file that needs no network."""
        refuse_overwrite(path, self._inputs)
        _save_report(list(zip(self.eyes, self._subjects)), self.title, self.diagnostics, path)


def _overlays(judged: Sequence[Drawn]) -> list[Chart]:
    """Of a sweep: one for each corner or signal."""
    charts = []
    for name in dict.fromkeys(eye.corner or eye.signal for eye, _ in judged if eye.parameters):
        own = [each for each in judged if name in (each[0].corner, each[0].signal)]
        worst = own[tables.worst_first([eye for eye, _ in own])[0]]
        charts += [overlay(name, own[k : k + _MOST_OVERLAID], worst) for k in range(0, len(own), _MOST_OVERLAID)]
    return charts


def _save_picture(judged: Sequence[Drawn], title: str, path: StrPath) -> None:
    if overlays := _overlays(judged):
        save(overlays, title, path, 1)
        return
    shown = sorted(tables.worst_first([eye for eye, _ in judged])[:_MOST_IN_A_PICTURE])
    title += f"; the worst {len(shown)} of {len(judged)}" * (len(shown) < len(judged))
    charts = [chart for place in shown for chart in eye_charts(*judged[place])]
    save(charts, title, path, len(charts) // len(shown))


def _save_report(judged: Sequence[Drawn], title: str, diagnostics: Sequence[Diagnostic], path: StrPath) -> None:
    def picture(charts: Sequence[Chart], columns: int) -> str:
        return base64.b64encode(draw(charts, "", "png", columns)).decode() if charts else ""

    eyes = [eye for eye, _ in judged]
    sections = [
        {
            "eye": eyes[place],
            "label": tables.label(eyes[place]),
            "findings": tables.findings(eyes[place]),
            "figures": tables.figures_table([eyes[place]])[1][1:],
            "picture": picture(eye_charts(*judged[place]), 2) if rank < _MOST_IN_A_REPORT else "",
        }
        for rank, place in enumerate(tables.worst_first(eyes))
    ]
    page = html_page(
        "eyes.html.j2",
        title=title,
        answer=tables.answer(eyes),
        table=tables.ranking_table(eyes),
        overlays=picture(_overlays(judged), 1),
        sections=sections,
        diagnostics=list(dict.fromkeys(diagnostics)),
        version=VERSION,
    )
    write_whole(path, page)
