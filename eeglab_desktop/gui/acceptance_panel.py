"""The acceptance test, in the window: what is at hand, then step by step, then the result."""

from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFileDialog, QHeaderView, QStackedLayout

from eeglab_desktop.core.files import copy_atomically, home_folder, numbered_path
from eeglab_desktop.doctor.acceptance import plan
from eeglab_desktop.doctor.acceptance.page import save_page
from eeglab_desktop.doctor.acceptance.result import Acceptance
from eeglab_desktop.doctor.acceptance.running import AcceptanceTest, Options, Status
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import (
    Table,
    Text,
    button,
    card,
    clock_time,
    column,
    disable_because,
    progress_bar,
    row,
)
from eeglab_desktop.station.station import Station

_INTRODUCTION = (
    "This test takes about ten minutes. It records a session from the connected headset, with the sound device and the "
    "trigger box that are set under Equipment in the Session tab, on this study's disk. The recording is deleted "
    "afterwards. What remains is one page, which names no person, to keep or to send to us."
)
_MOST_CHOICES = 6
_MARKS = {"passed": "✓ passed", "failed": "✗ FAILED", "not tested": "not tested"}


class AcceptancePanel(Tab):
    """Closing it cancels a test that is running."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self.test: AcceptanceTest | None = None
        self.page: Path | None = None
        self._shown: Status | None = None
        self.worn = QCheckBox("Somebody wears the headset (for channels, mains and alpha)")
        self.cable = QCheckBox("A cable from the sound output to the default input is at hand (for the sound's delay)")
        self.wired = QCheckBox("The trigger box leads to the amplifier, whose markers are streamed (for the codes)")
        self.short = QCheckBox("Shorten the test to one or two minutes, to see whether a fault is mended")
        self.start_button, self._why_not = button("Start", self._start, primary=True), Text(role="muted")
        before = card(
            "Prove this lab's equipment",
            Text(_INTRODUCTION),
            Text("Tick what you have. Whatever cannot be measured is reported as not tested."),
            *(self.worn, self.cable, self.wired, self.short),
            row(self.start_button, (self._why_not, 1)),
            None,
        )
        self._step, self.instruction, self._left = Text(role="title"), Text(role="headline"), Text(wrap=False)
        self.choices = [button("", partial(self._choose, index)) for index in range(_MOST_CHOICES)]
        self._bar, self.cancel_button = progress_bar(), button("Cancel", self._cancel)
        progress = row((self._bar, 1), self._left, self.cancel_button)
        during = card("", self._step, None, self.instruction, row(*self.choices, None), None, progress)
        self.verdict, self.lines = Text(), Table(["Part", "Check", "Result", "Found, and what to do"], wide=3)
        self.lines.setWordWrap(True)
        self.lines.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.again_button = button("Test again", self._forget)
        actions = row(
            button("Open the page", self._open_page, primary=True),
            button("Save the page as…", self._save_copy),
            self.again_button,
            None,
        )
        self._cards = QStackedLayout()
        for each in (before, during, card("", self.verdict, (self.lines, 1), actions)):
            self._cards.addWidget(each)
        self.set_content(column(self._cards))

    def _start(self) -> None:
        if not (study := self.station.study) or self.is_busy("test"):
            return
        lengths = plan.SHORT if self.short.isChecked() else plan.FULL
        options = Options(self.worn.isChecked(), self.cable.isChecked(), self.wired.isChecked(), lengths=lengths)
        test = self.test = AcceptanceTest(self.station, study.folder, options)

        def work() -> tuple[Acceptance, Path]:
            (folder := home_folder() / "acceptance").mkdir(parents=True, exist_ok=True)
            result = test.run()
            return result, save_page(result, numbered_path(folder, "acceptance", ".html"))

        self.notice.say("")
        self.in_background("test", work, self._show_result)

    def _show_result(self, outcome: tuple[Acceptance, Path]) -> None:
        result, self.page = outcome
        is_proven = not (result.count("failed") or result.count("not tested"))
        self.verdict.say(" ".join([result.verdict, *result.cautions]), "good" if is_proven else "warning")
        sections = result.sections.items()
        self.lines.show_rows(
            [[part, one.name, _MARKS[one.state], one.text] for part, lines in sections for one in lines]
        )

    def _choose(self, index: int) -> None:
        if self.test and self._shown and index < len(self._shown.choices):
            self.test.answer(self._shown, self._shown.choices[index])

    def _cancel(self) -> None:
        if self.test:
            self.test.cancel()

    def _forget(self) -> None:
        self.page = None

    def _open_page(self) -> None:
        if self.page:
            self.open_report(self.page)

    def _save_copy(self) -> None:
        name = QFileDialog.getSaveFileName(self, "Save the page", "acceptance.html", "Web page (*.html)")[0]
        if name and self.page:
            with self.reporting():
                copy_atomically(self.page, Path(name))
                self.notice.say(f"The page is saved as {name}.", "good")

    def refresh(self) -> None:
        test = self.test if self.is_busy("test") else None
        self._cards.setCurrentIndex(1 if test else 2 if self.page else 0)
        if not test:
            why_not = self.station.busy or self.station.headset.why_no_eeg()
            disable_because(self.start_button, why_not)
            self._why_not.say(why_not)
            return
        status = self._shown = test.status
        self._step.say(status.title)
        self.instruction.say(status.text)
        self._left.say(f"{clock_time(status.left_s)} left" if status.left_s else "")
        self._bar.setValue(max(0, round(1000 * (1 - status.left_s / test.total_s))) if status.left_s else 0)
        for index, each in enumerate(self.choices):
            each.setText(status.choices[index] if index < len(status.choices) else "")
            each.setVisible(index < len(status.choices))

    def shut_down(self) -> None:
        self._cancel()
        wait([future for future, _ in self._pending.values()])  # the headset must outlast the recording
