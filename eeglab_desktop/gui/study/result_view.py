"""One result of an analysis: its verdict, figures, table and methods, and the buttons that save them."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QFileDialog, QPlainTextEdit, QTabWidget, QWidget

from eeglab_desktop.analysis.past_results import PastResult
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.gui.study.figure_view import FigureView, read_figure
from eeglab_desktop.gui.study.page import Page
from eeglab_desktop.gui.study.sonified_view import SonifiedView
from eeglab_desktop.gui.widgets.basics import Table, Text, button, column, disable_because, named, panel, row
from eeglab_desktop.study.known_copies import note_copy
from eeglab_desktop.study.study import Study

_PARTS = ("Figures", "Sounds", "Participants", "Methods", "Warnings")
_FIGURE_FORMATS = {"SVG, for a journal (*.svg)": "svg", "PNG, for slides (*.png)": "png"}


def _save_copy(study: Study, kept: Path, target: Path) -> None:
    """The copy is noted, so that a withdrawal can name it."""
    shutil.copyfile(kept, target)
    note_copy("export", target, (session for code in study.participants() for session in study.sessions(code)))


def merge_alike(warnings: Sequence[str]) -> list[str]:
    """A sentence that is said of several recordings is given once, so that it does not bury the other warnings."""
    places: dict[str, list[str]] = {}
    for warning in warnings:
        place, _, sentence = warning.rpartition(": ")
        if not place or not sentence[:1].isupper():
            place, sentence = "", warning
        places.setdefault(sentence, []).append(place)
    merged = []
    for sentence, each in places.items():
        named = "; ".join(filter(None, each))
        if len(each) > 1:
            merged.append(f"{sentence} This holds for {named}.")
        else:
            merged.append(f"{named}: {sentence}" if named else sentence)
    return merged


class ResultView(QWidget):
    """A part that a result lacks is hidden. Files are read and written by the page's workers."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page, self._place = page, 0
        self._folder = page.study.folder.parent  # where the next file is offered to be saved
        self.result: PastResult | None = None
        self.verdict = Text()
        self.verdict.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.figure, self.caption = FigureView(), Text(role="muted")
        self.previous_button = named(button("◂", lambda: self._show_figure(self._place - 1)), "Previous figure")
        self.next_button = named(button("▸", lambda: self._show_figure(self._place + 1)), "Next figure")
        self.sounds, self.table, self._table_place = SonifiedView(page), Table(("Participant",)), column()
        self.methods = named(QPlainTextEdit(readOnly=True, tabChangesFocus=True), "Methods paragraph")
        self.warnings = named(QPlainTextEdit(readOnly=True, tabChangesFocus=True), "Warnings")
        self.copy_button = button("Copy", self._copy_methods)
        figures = column((self.figure, 1), row((self.caption, 1), self.previous_button, self.next_button))
        methods = column((self.methods, 1), row(self.copy_button, None))
        self.parts = named(QTabWidget(), "Parts of the result")
        self.parts.tabBar().setProperty("role", "parts")
        layouts = (figures, column(self.sounds), self._table_place, methods, column(self.warnings))
        for name, layout in zip(_PARTS, layouts, strict=True):
            layout.setContentsMargins(0, 6, 0, 0)
            self.parts.addTab(panel(layout), name)
        self._caution = Text(role="warning", wrap=False, optional=True)
        self.figure_button = button("Save figure…", self._save_figure, tip="The one in view, as SVG or PNG.")
        self.numbers_button = button("Save numbers…", self._save_numbers, tip="A tidy CSV, for R or JASP.")
        self.report_button = button("Open report", self._open_report)
        saving = row(self._caution, None, self.figure_button, self.numbers_button, self.report_button)
        self.setLayout(column(self.verdict, (self.parts, 1), saving))

    def show_result(self, result: PastResult) -> None:
        """Show it from its first figure."""
        self.result, kind = result, ANALYSES.get(result.analysis)
        is_unsaid = result.is_simulated and not result.verdict.startswith("Simulated")
        self.verdict.say("Simulated data. " * is_unsaid + result.verdict, "good" if result.is_found else "warning")
        self.table.hide()
        self.table.deleteLater()
        self.table = named(Table(result.headings, wide=len(result.headings) - 1), "Each participant's result")
        self.table.show_rows(result.rows)
        self._table_place.addWidget(self.table)
        self.methods.setPlainText(result.methods)
        self.warnings.setPlainText("\n\n".join(merge_alike(result.warnings)))
        self.parts.setTabText(_PARTS.index("Warnings"), f"Warnings ({len(result.warnings)})")
        self._caution.say("Read the warnings before you use this result." if result.warnings else "")
        has = (result.figures, has_sounds := kind and kind.makes_sounds, True, result.methods, result.warnings)
        for place, content in enumerate(has):
            self.parts.setTabVisible(place, bool(content))
        self.parts.setCurrentIndex(next(place for place, content in enumerate(has) if content))
        if has_sounds:
            self.sounds.list_participants()
        self._show_figure(0)

    def _show_figure(self, place: int) -> None:
        def show(image: QImage) -> None:
            if self.result is result:
                self.figure.show_image(image)

        self._place, result = place, self.result
        self.figure.show_image(QImage())
        if result and result.figures:
            figure = result.figures[place]
            self.caption.say(f"Figure {place + 1} of {len(result.figures)}. {figure['caption']}")
            self.figure.setAccessibleDescription(figure["caption"])
            self._page.in_background("figure", lambda: read_figure(Path(figure["png"])), show)

    def _copy_methods(self) -> None:
        QGuiApplication.clipboard().setText(self.methods.toPlainText())
        self._page.notice.say("The methods paragraph is on the clipboard.", "good")

    def _save_figure(self) -> None:
        assert self.result
        figure = self.result.figures[self._place]
        name = str(self._folder / f"{self.result.analysis}-figure-{self._place + 1}")
        chosen, kind = QFileDialog.getSaveFileName(self, "Save the figure", name, ";;".join(_FIGURE_FORMATS))
        if chosen:
            ending = Path(chosen).suffix.lower().removeprefix(".")
            ending = ending if ending in _FIGURE_FORMATS.values() else _FIGURE_FORMATS.get(kind, "svg")
            self._save(Path(figure[ending]), chosen)

    def _save_numbers(self) -> None:
        assert self.result
        tables = {f"{stem.replace('_', ' ').capitalize()} (*.csv)": path for stem, path in self.result.tables.items()}
        name = str(self._folder / f"{self.result.analysis}.csv")
        chosen, kind = QFileDialog.getSaveFileName(self, "Save the numbers", name, ";;".join(tables))
        if chosen:
            self._save(Path(tables.get(kind) or next(iter(tables.values()))), chosen)

    def _save(self, kept: Path, chosen: str) -> None:
        def work() -> Path:
            target = Path(chosen)
            if target.suffix.lower() != kept.suffix:  # the dialog has not asked about replacing the longer name
                target = Path(chosen + kept.suffix)
                if target.exists():
                    raise UserError(f"{target} exists. To replace it, choose it by its whole name.")
            _save_copy(page.study, kept, target)
            return target

        page, self._folder = self._page, Path(chosen).parent
        page.in_background(f"save {chosen}", work, lambda target: page.notice.say(f"Saved as {target}.", "good"))

    def _open_report(self) -> None:
        if self.result:
            self._page.open_report(Path(self.result.report))

    def refresh(self) -> None:
        """Say why a button is disabled."""
        n_figures = len(self.result.figures) if self.result else 0
        disable_because(self.previous_button, "" if self._place else "This is the first figure.")
        disable_because(self.next_button, "" if self._place + 1 < n_figures else "This is the last figure.")
        disable_because(self.figure_button, "" if n_figures else "This analysis has its figures in the report.")
        has_tables = self.result and self.result.tables
        disable_because(self.numbers_button, "" if has_tables else "This analysis has its numbers in the report.")
