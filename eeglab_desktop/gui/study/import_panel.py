"""The Import page, with a preview of what would come in."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtWidgets import QDoubleSpinBox, QFileDialog, QLineEdit

from eeglab_desktop.core.errors import SeveralStreams
from eeglab_desktop.exchange.import_preview import Preview, preview_import
from eeglab_desktop.exchange.import_request import ImportRequest
from eeglab_desktop.exchange.importing import Imported, import_trials
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.gui.study.import_choices import ColumnChoices, MarkerChoices, MontageChoice
from eeglab_desktop.gui.study.page import Page
from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Table,
    Text,
    button,
    card,
    choice,
    column,
    disable_because,
    form,
    line_edit,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.gui.widgets.worded_number import show_lowest_as
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.target import as_text

_MOST_PREVIEWED = 500
_HEADINGS = ("Participant", "Session", "Stimulus", "EEG file", "Onset (s)", "Duration (s)", "Audio", "Answers")
_INVITATION = "Choose what to import, or drop files here. Nothing changes until you press Import."

_NEXT_STEPS = "Look through them on the Participants page, and then go on to Cleaning and Analyses."


def _cells(trial: IncomingTrial) -> list[str]:
    return [
        *(trial.participant, trial.session, trial.stimulus, trial.eeg_file.name, f"{round(trial.onset_s, 3):.10g}"),
        "to the end" if trial.duration_s is None else f"{round(trial.duration_s, 3):.10g}",
        trial.audio_file.name if trial.audio_file else "",
        ", ".join(f"{name}: {as_text(value)}" for name, value in trial.answers.items()),
    ]


class ImportPanel(Page):
    """Brings other programs' recordings into the open study."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor, study: Study) -> None:
        super().__init__(station, workers, study)
        self._sources: tuple[Path, ...] = ()
        self._shown, self._asked = Preview(), ImportRequest(())
        self.source = FolderField(
            "Recordings, a table that lists them, or a folder with trials.csv, BIDS, DEAP, NMED-T or Music-EEG",
            "Folder…",
        )
        self.audio = FolderField("A folder of audio, named as the stimuli (optional)", "Folder…")
        self.stream, self.montage = choice(), MontageChoice()
        self.files_button = button("Files…", self._choose_files)
        self._fields = form(
            ("From", row((self.source, 1), self.files_button)),
            ("Audio", self.audio),
            ("Electrode places", self.montage),
            ("EEG stream", self.stream),
        )
        self.columns, self.markers = ColumnChoices(), MarkerChoices()
        self.participant, self.session = (
            line_edit("Participant", "Such as P01"),
            line_edit("Session", "The next number"),
        )
        self.channels = line_edit("Channels", "As the file names them")
        self.rate = QDoubleSpinBox(maximum=1e6, suffix=" Hz")
        self.rate.setKeyboardTracking(False)
        show_lowest_as(self.rate, "As the file states it")
        whose = form(
            ("Participant", self.participant),
            ("Session", self.session),
            ("Sampling rate", self.rate),
            ("Channels", self.channels),
        )
        self._table_card = card("Columns", (self.columns, 1))
        self._recordings_card = card("Recordings", whose, (self.markers, 1))

        self.summary, self.problem, self.warnings = (
            Text(role="muted"),
            Text(role="warning", optional=True),
            WarningList(),
        )
        self.preview = Table(_HEADINGS, wide=_HEADINGS.index("Answers"))
        self.import_button = button("Import", self._import, primary=True)
        ending = row((self.summary, 1), self.import_button)
        trials = card("Trials", self.problem, self.warnings, (self.preview, 1), ending)
        choices = row((self._table_card, 3), (self._recordings_card, 3), (trials, 5))
        self.set_content(column(card("", self._fields), (choices, 1)))

        self.source.chosen.connect(self._source_typed)
        edited = (edit.editingFinished for edit in (self.participant, self.session, self.channels))
        chosen = (self.audio.chosen, self.stream.activated, self.columns.changed, self.markers.changed)
        for signal in (*edited, *chosen, self.montage.changed, self.rate.valueChanged):
            signal.connect(self._look)
        for edit in self.findChildren(QLineEdit):  # or they would take a dropped file as text
            edit.setAcceptDrops(False)
        self.preview.setAccessibleName("The trials to import")
        self.choose([])

    @property
    def work(self) -> str:
        return "An import is under way." if self.is_busy("import") else ""

    def choose(self, sources: Sequence[Path]) -> None:
        """Preview these, as when they are dropped on the window. Choices made for earlier ones are forgotten."""
        self._sources, self._asked = tuple(sources), ImportRequest(())
        self.source.edit.setText("; ".join(map(str, sources)))
        self.columns.chosen = {}
        self.markers.show_markers(Counter())
        self.participant.clear()
        self.channels.clear()
        self.montage.setCurrentIndex(0)
        self.rate.setValue(0)
        self._offer_streams(())
        self._show(Preview(summary=_INVITATION))
        self._look()

    def _choose_files(self) -> None:
        near = str((self._sources[0] if self._sources else self.study.folder).parent)
        if chosen := QFileDialog.getOpenFileNames(self, "A trial table, or one participant's recordings", near)[0]:
            self.choose([Path(name) for name in chosen])

    def _source_typed(self) -> None:
        if self.source.edit.text() != "; ".join(map(str, self._sources)):
            self.choose([source] if (source := self.source.folder()) else [])
        elif self._shown.problem:  # the file may have been mended since
            self._asked = ImportRequest(())
            self._look()

    def _request(self) -> ImportRequest:
        return ImportRequest(
            self._sources,
            participant=self.participant.text().strip(),
            session=self.session.text().strip(),
            audio_folder=self.audio.folder(),
            stream=self.stream.currentData() or "",
            rate_hz=self.rate.value() or None,
            labels=tuple(self.channels.text().split()),
            montage=self.montage.montage(),
            markers=self.markers.rule(),
            columns=dict(self.columns.chosen),
        )

    def _look(self) -> None:
        def show(preview: Preview) -> None:
            if request is self._asked:
                self._show(preview)

        if self._sources and (request := self._request()) != self._asked:
            self._asked = request
            self.notice.say("")
            self.summary.say("Reading…")
            self.in_background("preview", lambda: preview_import(request), show)

    def _offer_streams(self, names: Sequence[str]) -> None:
        refill(self.stream, [("Choose the stream that holds the EEG", ""), *((name, name) for name in names)])
        self._fields.setRowVisible(self.stream, bool(names))

    def _show(self, preview: Preview) -> None:
        self._shown = preview
        if preview.streams:
            self._offer_streams(preview.streams)
        if preview.markers or not preview.problem:
            self.markers.show_markers(preview.markers)
        self.columns.show_columns(preview.columns)
        self._table_card.setVisible(bool(preview.columns))
        self._recordings_card.setVisible(preview.is_recordings)
        self.summary.say(preview.summary)
        cause = preview.problem.rpartition(". ")[0]  # the last sentence advises on flags
        self.problem.say(f"{cause}. The list is above, under EEG stream." if preview.streams else preview.problem)
        self.warnings.show_warnings(preview.warnings)
        rows = [_cells(trial) for trial in preview.trials[:_MOST_PREVIEWED]]
        self.preview.show_rows(rows)
        for heading in ("Session", "Audio"):
            place = _HEADINGS.index(heading)
            self.preview.setColumnHidden(place, not any(cells[place] for cells in rows))

    def _import(self) -> None:
        def work() -> Imported | SeveralStreams:
            try:
                return import_trials(trials, folder)
            except SeveralStreams as several:  # in a recording that the preview did not read
                return several

        def report(done: Imported | SeveralStreams) -> None:
            if isinstance(done, SeveralStreams):
                self._offer_streams(done.names)
                raise done
            self.notice.say(f"Imported. New trials: {done.added} of {done.trials}. {_NEXT_STEPS}", "good")
            self.warnings.show_warnings(done.warnings)

        trials, folder = self._shown.trials, self.study.folder
        self.notice.say("Importing…", "good")
        self.in_background("import", work, report)

    def refresh(self) -> None:
        """Say why Import is disabled."""
        reason = self._shown.problem or ("" if self._shown.trials else "Choose something that can be read first.")
        if self.is_busy("import") or self.is_busy("preview"):
            reason = "Wait until the files are read."
        disable_because(self.import_button, reason or self.work_elsewhere)
