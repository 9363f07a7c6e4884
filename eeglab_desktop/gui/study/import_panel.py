"""Importing, with a preview of what would come in."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtWidgets import QFileDialog

from eeglab_desktop.exchange.formats.recordings import summarise
from eeglab_desktop.exchange.importing import Imported, find_trials, import_trials, load_recording
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import FolderField, Table, Text, button, card, column, disable_because, form, row
from eeglab_desktop.station.station import Station
from eeglab_desktop.trials.target import as_text

_MOST_PREVIEWED = 500


def _preview(source: Path, audio: Path | None) -> tuple[list[IncomingTrial], str]:
    trials = find_trials(source, audio)
    recording = load_recording(trials[0])
    first = f"{len(recording.info.eeg_columns)} EEG channels at {recording.info.rate_hz:g} Hz"
    size_uv = summarise(recording)["median_std_uv"] or 0.0
    counts = f"Trials: {len(trials)}. Participants: {len({trial.participant.casefold() for trial in trials})}."
    return trials, f"{counts} {trials[0].eeg_file.name} has {first}, with a deviation of {size_uv:.1f} \N{MICRO SIGN}V."


class ImportPanel(Tab):
    """Brings other programs' recordings into the open study."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._trials: list[IncomingTrial] = []
        self.source = FolderField("A trial table, a BIDS folder, or a folder of DEAP, NMED-T or Music-EEG")
        self.audio = FolderField("A folder of audio, named as the stimuli (optional)")
        for field in (self.source, self.audio):
            field.chosen.connect(self._look)
        self.summary = Text("Choose what to import. Nothing changes until you press Import.", "muted")
        self.preview = Table(["Participant", "Session", "Stimulus", "EEG file", "Onset", "Audio", "Answers"], wide=6)
        self.import_button = button("Import", self._import, primary=True)
        fields = form(("From", row((self.source, 1), button("Table…", self._choose_table))), ("Audio", self.audio))
        self.set_content(column(card("Import", fields, self.summary, (self.preview, 1), row(None, self.import_button))))

    def _choose_table(self) -> None:
        if chosen := QFileDialog.getOpenFileName(self, "A trial table", "", "Tables (*.csv *.tsv *.txt)")[0]:
            self.source.choose(Path(chosen))

    def _show(self, found: tuple[list[IncomingTrial], str]) -> None:
        self._trials = found[0]
        self.summary.say(found[1])
        self.preview.show_rows(
            [
                [
                    *(t.participant, t.session, t.stimulus, t.eeg_file.name, f"{t.onset_s:g}"),
                    t.audio_file.name if t.audio_file else "",
                    ", ".join(f"{name}: {as_text(value)}" for name, value in t.answers.items()),
                ]
                for t in self._trials[:_MOST_PREVIEWED]
            ]
        )

    def _look(self) -> None:
        self._show(([], ""))
        self.notice.say("")
        if source := self.source.folder():
            audio = self.audio.folder()
            self.in_background("preview", lambda: _preview(source, audio), self._show)

    def _import(self) -> None:
        def report(done: Imported) -> None:
            self.notice.say(f"Imported. New trials: {done.added} of {done.trials}.", "good")

        if study := self.station.study:
            trials = self._trials
            self.notice.say("Importing…", "good")
            self.in_background("import", lambda: import_trials(trials, study.folder), report)

    def refresh(self) -> None:
        busy = "Wait for the import to end." if self.is_busy("import") else ""
        disable_because(
            self.import_button, busy or ("" if self._trials else "Choose something that can be read first.")
        )
