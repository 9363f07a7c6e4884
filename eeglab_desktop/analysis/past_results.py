"""Results that are kept: beside `reports/NAME-01.html`, the folder `NAME-01` with its figures and tables."""

import base64
import contextlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eeglab_desktop import __version__
from eeglab_desktop.analysis.seam import Analysis
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned, write_atomically, write_json
from eeglab_desktop.core.text import safe_file_stem
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.personal_paths import hide_personal_paths
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:
    from eeglab_desktop.reports.page import Chart

RESULT_FORMAT = 1
_RESULT = "result.json"


@dataclass(frozen=True)
class PastResult:
    """A kept result. Each of the `figures` has a `caption`, and the paths of its `png` and its `svg`.

    `rows` has each participant's cells under the `headings`, and `tables` the path of each CSV by its stem.
    """

    analysis: str
    title: str
    date: datetime
    options: dict[str, Any]
    verdict: str
    is_found: bool
    is_simulated: bool
    headings: list[str]
    rows: list[list[str]]
    warnings: list[str]
    methods: str
    report: Path
    figures: list[dict[str, str]]
    tables: dict[str, str]

    def describe(self) -> str:
        """A line that tells it from the others in a list."""
        by, contrast = self.options.get("by"), self.options.get("contrast")
        about = f", {by}" * bool(by) + (f" {' minus '.join(contrast)}" if contrast else "")
        return f"{self.date:%Y-%m-%d %H:%M}  {self.title}{about} ({self.report.stem})"


def keep_result(
    report: Path,
    analysis: Analysis,
    summary: Result,
    methods: str = "",
    charts: Iterable["Chart"] = (),
    tables: Mapping[str, list[dict[str, Any]]] | None = None,
) -> PastResult:
    """Write the folder beside a report. `result.json` comes last, so a folder that has it is whole."""
    from eeglab_desktop.analysis.export_tables import write_csv

    (folder := report.with_suffix("")).mkdir()
    captions = []
    for number, chart in enumerate(charts, 1):
        write_atomically(folder / f"figure-{number}.png", base64.b64decode(chart.png))
        write_atomically(folder / f"figure-{number}.svg", chart.svg())
        captions.append(chart.caption)
    stems = [write_csv(folder / f"{safe_file_stem(s)}.csv", iter(rows)).stem for s, rows in (tables or {}).items()]
    stored = {
        "format": RESULT_FORMAT,
        "version": __version__,
        "analysis": analysis.name,
        "title": analysis.title,
        "date": datetime.now().astimezone().isoformat(),
        "options": asdict(analysis),
        "headings": analysis.table_headings,
        "rows": analysis.table_rows(summary["results"]),
        "methods": methods,
        "captions": captions,
        "tables": stems,
        "summary": summary,
    }
    write_json(folder / _RESULT, hide_personal_paths(stored))
    return _read(folder / _RESULT)


def past_results(study: Study) -> list[PastResult]:
    """The study's kept results, the newest first. One that is damaged or from a newer release is not listed."""
    found = []
    for path in study.folder.resolve().glob(f"reports/*/{_RESULT}"):
        with contextlib.suppress(UserError, OSError, KeyError, TypeError, ValueError, AttributeError):
            found.append(_read(path))
    return sorted(found, key=lambda result: (result.date, result.report), reverse=True)


def result_beside(report: Path) -> PastResult:
    """The result that was kept with this report, which is outside the study if that could not be written."""
    return _read(report.with_suffix("") / _RESULT)


def _read(path: Path) -> PastResult:
    """The files' names are worked out here, so that a study can be moved, and cannot point outside itself."""
    stored, folder = parse_versioned(path.read_bytes(), RESULT_FORMAT, path), path.parent
    summary = stored["summary"]
    return PastResult(
        str(stored["analysis"]),
        str(stored["title"]),
        datetime.fromisoformat(stored["date"]).astimezone(),
        dict(stored["options"]),
        str(summary["verdict"]),
        bool(summary.get("is_found") or summary.get("n_usable_corrected")),
        any(result.get("simulated") for result in summary["results"]),
        list(map(str, stored["headings"])),
        [list(map(str, row)) for row in stored["rows"]],
        list(map(str, summary["warnings"])),
        str(stored["methods"]),
        folder.with_name(f"{folder.name}.html"),
        [
            {"caption": str(caption)} | {kind: str(folder / f"figure-{number}.{kind}") for kind in ("png", "svg")}
            for number, caption in enumerate(stored["captions"], 1)
        ],
        {stem: str(folder / f"{safe_file_stem(stem)}.csv") for stem in stored["tables"]},
    )
