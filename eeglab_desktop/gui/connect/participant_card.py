"""The open study, and whose session comes next."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from eeglab_desktop.gui.widgets.basics import (
    Offer,
    Text,
    as_tooltip,
    button,
    card,
    column,
    disable_because,
    emphasise,
    line_edit,
    named,
    panel,
    row,
)


class ParticipantCard(QWidget):
    """While nobody is chosen, the field holds the next free code. It counts only once it is added."""

    change_wanted = Signal()
    chosen = Signal(str)
    insisted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._codes: dict[str, str] = {}
        self._seated: str | None = None
        self._next_code, self._n_sessions = "", 0
        self._study = Text(role="title")
        self.change_button = button("", self.change_wanted.emit)
        self.code = named(QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert), "Participant")
        self.code.setLineEdit(edit := line_edit("Participant", "A code such as P01, never a name"))
        self.code.setCompleter(None)  # type: ignore[arg-type]
        self._edit = edit
        self.choose_button = button("", self._choose)
        self.next_button = button("Next participant", lambda: self.chosen.emit(self._next_code))
        self.who = Text()
        self.reuse_offer = Offer("Use it anyway", lambda: self.insisted.emit(self.code.currentText()))
        edit.returnPressed.connect(self._choose)
        self.code.activated.connect(self._choose)
        self.code.currentTextChanged.connect(self._describe)
        label = Text("Participant", wrap=False)
        self._fields = panel(row(label, (self.code, 1), self.choose_button))
        heading = row((self._study, 1), self.change_button)
        # Beside Add, the next participant's button would take the second half of a double click.
        outcome = row((self.who, 1), self.next_button)
        self.setLayout(column(card("", heading, self._fields, outcome, self.reuse_offer)))
        self.show_no_study()

    def show_no_study(self) -> None:
        """Only a headset can be tried."""
        self._study.say("No study is open")
        self.change_button.setText("Choose a study")
        self._fields.hide()
        self.next_button.hide()
        self.who.say("You can connect a headset and look at its signal. Recording needs a study.", "muted")

    def show_study(self, name: str, folder: str, codes: list[str], next_code: str) -> None:
        """Call `show_participant` afterwards."""
        self._study.say(f"Study: {name[:60]}")
        self._study.setToolTip(as_tooltip(folder))
        self.change_button.setText("Change study")
        self._fields.show()
        self._codes, self._next_code = {code.casefold(): code for code in codes}, next_code
        self.code.clear()
        self.code.addItems(codes)
        self.next_button.setText(f"Next participant: {next_code}")

    def show_participant(self, participant: str | None, n_sessions: int) -> None:
        """Show who is chosen, or else suggest the next code."""
        self._seated, self._n_sessions = participant, n_sessions
        self.code.setCurrentIndex(self.code.findText(participant or ""))
        self.code.setCurrentText(participant or self._next_code)
        self._edit.deselect() if participant else self._edit.selectAll()
        self.next_button.setVisible(participant is not None)
        self._describe()

    def _choose(self) -> None:
        self.code.setFocus()  # or the disabled button would hand the keyboard to Next participant
        self.chosen.emit(self.code.currentText())

    def _describe(self) -> None:
        typed, seated = self.code.currentText().strip(), self._seated
        known = self._codes.get(typed.casefold())
        is_settled = seated is not None and known == seated
        self.reuse_offer.make("")
        self.choose_button.setText("Select" if known else "Add")
        emphasise(self.choose_button, not is_settled)
        disable_because(self.choose_button, f"{seated} is chosen." if is_settled else "")
        if is_settled and self._n_sessions:
            sessions = f"{self._n_sessions} session{'s' * (self._n_sessions > 1)}"
            self.who.say(f"{seated} has {sessions} already. For somebody else, press Next participant.", "warning")
        elif is_settled:
            self.who.say(f"{seated} is chosen, and has no session yet.", "good")
        elif seated:
            self.who.say(f"Sessions still go to {seated}, until you press {self.choose_button.text()}.", "warning")
        elif known:
            self.who.say(f"{known} is in this study already. Select them only if it is the same person.", "warning")
        else:
            free = f"{typed} is the next free code. " if typed == self._next_code else ""
            self.who.say(f"{free}Use a code, never a name, and press Add.", "muted")
