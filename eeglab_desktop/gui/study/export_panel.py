"""The Export page: the study as BIDS, as tables, or as FIF files for MNE."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFileDialog

from eeglab_desktop.gui.study.page import NOBODY_YET, Page
from eeglab_desktop.gui.widgets.basics import Text, button, card, choice, column, disable_because, row
from eeglab_desktop.gui.widgets.job_controls import JobControls
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.jobs.process import Job
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.temporary import delete_unfinished_export

_TABLES = (
    ("Trials and answers", "trials"),
    ("Continuous ratings", "traces"),
    ("Events inside trials", "events"),
    ("Presses and holds", "responses"),
    ("Band power of each trial", "features"),
    ("Live predictions", "predictions"),
)


class ExportPanel(Page):
    """A card for each form, and below them what to know before the files are shared."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor, study: Study) -> None:
        super().__init__(station, workers, study)
        self.bids_button = button("Export BIDS…", self._export_bids)
        self.csv_button = button("Export CSV…", self._export_csv)
        self.fif_button = button("Export FIF…", self._export_fif)
        self.table, self.cleaned = choice(_TABLES), QCheckBox("Use the study's cleaning")
        self.table.setAccessibleName("The table to export")
        self.warnings, self._path = WarningList(14), ""
        self.controls = JobControls("Export", self._export_bids)
        self.controls.start_button.hide()  # each card has its own
        about_bids = Text("All recordings with their events and answers, for an archive or another lab.", "muted")
        about_csv = Text("One table for all participants, for R, JASP or a spreadsheet.", "muted")
        about_fif = Text("A file for each recording, with its events, for your own scripts in MNE.", "muted")
        cards = row(
            (card("BIDS", about_bids, None, row(self.bids_button, None)), 1),
            (card("CSV", about_csv, self.table, None, row(self.csv_button, None)), 1),
            (card("FIF", about_fif, self.cleaned, None, row(self.fif_button, None)), 1),
        )
        self.set_content(column(cards, self.controls, self.warnings, (column(None), 100)))

    @property
    def work(self) -> str:
        return "An export is under way." if self.controls.job else ""

    def entered(self) -> None:
        def show(codes: list[str]) -> None:
            self.point_to("Import", "" if codes else NOBODY_YET)

        self.in_background("list", self.study.participants, show)

    def _export(self, form: str, path: str, *, clean: bool = False) -> None:
        if path:
            self._path, order = path, {"form": form, "path": path, "clean": clean}
            self.warnings.show_warnings([])
            with self.reporting():
                self.controls.job = Job("eeglab_desktop.analysis.exporting:export_job", self.study.folder, order)

    def _export_bids(self) -> None:
        self._export("bids", QFileDialog.getExistingDirectory(self, "An empty folder for BIDS"))

    def _export_csv(self) -> None:
        table = self.table.currentData()
        self._export(table, QFileDialog.getSaveFileName(self, "Export a table", f"{table}.csv", "CSV (*.csv)")[0])

    def _export_fif(self) -> None:
        folder = QFileDialog.getExistingDirectory(self, "A folder for the FIF files")
        self._export("fif", folder, clean=self.cleaned.isChecked())

    def poll(self) -> None:
        """Say how the export ended."""
        super().poll()
        if not (job := self.controls.finished()):
            return
        if job.result:
            self.notice.say(f"Exported to {self._path}.", "good")
            self.warnings.show_warnings(job.result["warnings"])
        else:
            cancelled = f"Cancelled. Anything that has reached {self._path} is whole."
            self.notice.say(
                f"{cancelled if job.is_cancelled else job.error} {self._tidy_after(job)}".strip(), "warning"
            )

    def _tidy_after(self, job: Job) -> str:
        """A process that is ended cannot delete its own unfinished files, which hold participants' data."""
        try:
            delete_unfinished_export(Path(self._path), job.process_id)
        except OSError as error:
            return f"Unfinished files are left at {error.filename}. They hold participants' data, so delete them."
        return "The unfinished files were deleted." if job.is_cancelled else ""

    def refresh(self) -> None:
        self.controls.refresh("An export only reads the study. To save an analysis's numbers, go to Analyses.")
        for each in (self.bids_button, self.csv_button, self.fif_button):
            disable_because(each, self.work or self.work_elsewhere)

    def shut_down(self) -> None:
        """Cancel the export that is running."""
        self.controls.cancel()
        if self.controls.job:
            self._tidy_after(self.controls.job)
