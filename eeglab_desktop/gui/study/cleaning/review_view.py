"""What the cleaning did to one participant, with the buttons that overrule it."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QScrollArea, QTabWidget, QWidget

from eeglab_desktop.gui.study.cleaning.components import ComponentList, overrule_label
from eeglab_desktop.gui.study.cleaning.traces import CleaningTraces
from eeglab_desktop.gui.theme import Colours
from eeglab_desktop.gui.widgets.basics import (
    Table,
    Text,
    button,
    card,
    choice,
    column,
    disable_because,
    named,
    panel,
    refill,
    row,
)
from eeglab_desktop.gui.widgets.plots import Plot
from eeglab_desktop.gui.widgets.warning_list import WarningList
from eeglab_desktop.study.cleaning import Overrules

Change = Callable[[Overrules], Overrules]
_SCALES_UV = (25, 50, 100, 200, 300, 500, 1000)
_LEGEND = "Red: before. Blue: after. Yellow: rejected. Shown at 1 to 40 Hz. Drag to mark a stretch."


class _Spectra(Plot):
    def __init__(self) -> None:
        super().__init__("Hz", "dB, mean of the electrodes")
        self.curves = [self.plot(antialias=True), self.plot(antialias=True)]
        self.setAccessibleName("Spectra before and after cleaning")

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self.curves[0].setPen(c.bad)
        self.curves[1].setPen(c.accent, width=2)


def _decision(is_out: bool, is_overruled: bool) -> bool | None:
    return None if is_overruled else not is_out


def _choice_of(table: Table, entries: list[dict[str, Any]]) -> dict[str, Any] | None:
    return entries[table.currentRow()] if 0 <= table.currentRow() < len(entries) else None


class ReviewView(QWidget):
    """`overruled` gives a sentence and a `Change`.

    `wants_excerpt` gives a session, a part, a time on its clock, and whether the seconds before that time are meant.
    """

    overruled = Signal(str, object)
    wants_excerpt = Signal(str, int, float, bool)

    def __init__(self) -> None:
        super().__init__()
        self._sessions: list[dict[str, Any]] = []
        self.session, self.moment = named(choice(), "Session"), named(choice(), "Moment to show")
        self.scale = named(choice([(f"{uv} \N{MICRO SIGN}V", uv) for uv in _SCALES_UV], 2), "Distance between traces")
        self.shown = named(choice([("Both", "both"), ("Before", "before"), ("After", "after")]), "Traces to show")
        self.earlier_button = named(button("◂", lambda: self._turn(-1), tip="Earlier"), "Earlier")
        self.later_button = named(button("▸", lambda: self._turn(1), tip="Later"), "Later")
        self.summary, self.warnings, self.traces = Text(), WarningList(2), CleaningTraces()
        scrolling = named(QScrollArea(widgetResizable=True), "Traces")
        scrolling.setFrameShape(QFrame.Shape.NoFrame)
        scrolling.setWidget(self.traces)
        self.reject_button = button("Reject marked", lambda: self._overrule_marked(is_rejected=True))
        self.keep_button = button("Keep marked", lambda: self._overrule_marked(is_rejected=False))
        paging = row((self.session, 1), self.earlier_button, (self.moment, 2), self.later_button)
        marking = row(self.reject_button, self.keep_button, None, self.shown, self.scale)
        left = card("", self.summary, self.warnings, paging, (scrolling, 1), Text(_LEGEND, "muted"), marking)

        self.components, self._spectra = ComponentList(), _Spectra()
        self.electrodes = named(Table(("Electrode", "State", "Reason"), wide=2), "Electrodes")
        self.stretches = named(Table(("Seconds", "State", "Reason"), wide=2), "Stretches")
        self.electrode_button = button("Mark bad", self._overrule_electrode)
        self.stretch_button = button("Keep", self._overrule_stretch)
        self.details = named(QTabWidget(), "What the cleaning found")
        self.details.tabBar().setProperty("role", "parts")
        self.details.addTab(self.components, "Components")
        self.details.addTab(panel(column((self.electrodes, 1), row(self.electrode_button, None))), "Electrodes")
        self.details.addTab(panel(column((self.stretches, 1), row(self.stretch_button, None))), "Stretches")
        self.details.addTab(self._spectra, "Spectra")
        right = card("", (self.details, 1))
        right.setFixedWidth(36 * self.fontMetrics().horizontalAdvance("M") + 30)
        self.setLayout(row((left, 1), right))

        self.session.activated.connect(lambda: self._show_session(keep_place=False))
        self.moment.activated.connect(lambda place: self.show_excerpt(self._session["excerpts"][place]))
        self.scale.currentIndexChanged.connect(self._set_look)
        self.shown.currentIndexChanged.connect(self._set_look)
        self.components.overruled.connect(self._overrule_component)
        self.stretches.itemSelectionChanged.connect(self._go_to_stretch)

    @property
    def _session(self) -> dict[str, Any]:
        return self._sessions[self.session.currentIndex()]

    def show_review(self, review: dict[str, Any], *, keep_place: bool) -> None:
        """Show what `review_job` gave. With `keep_place`, the traces stay at the moment that they show."""
        self._sessions, before = review["sessions"], self.session.currentData()
        self.warnings.show_warnings(review["warnings"])
        refill(self.session, [(f"Session {each['session']}", each["session"]) for each in self._sessions])
        self._show_session(keep_place=keep_place and before == self.session.currentData())

    def _show_session(self, *, keep_place: bool) -> None:
        session, shown = self._session, self.traces.excerpt
        self.summary.say(session["summary"])
        refill(self.moment, [(each["title"], each["title"]) for each in session["excerpts"]])
        about = "The time courses are those of the seconds in view." if session["components"] else ""
        remark = " ".join([*session["notes"], about]).strip() or "This recipe looks for no components."
        self.components.show_components(session["components"], session["places"], remark)
        self.electrodes.show_rows([_electrode_cells(each) for each in session["electrodes"]])
        self.stretches.blockSignals(True)
        self.stretches.setCurrentCell(-1, -1)
        self.stretches.show_rows([_stretch_cells(each, len(session["parts"])) for each in session["stretches"]])
        self.stretches.blockSignals(False)
        for curve, key in zip(self._spectra.curves, ("before_db", "after_db"), strict=True):
            curve.setData(session["spectra"]["hz"][: len(session["spectra"][key])], session["spectra"][key])
        self.traces.clear()
        if keep_place and shown:
            self.wants_excerpt.emit(session["session"], shown["part"], shown["start"], False)
        elif session["excerpts"]:
            self.show_excerpt(session["excerpts"][0])
            roomy = next((uv for uv in _SCALES_UV if uv >= self.traces.usual_range_uv), _SCALES_UV[-1])
            self.scale.setCurrentIndex(self.scale.findData(roomy))

    def show_excerpt(self, excerpt: dict[str, Any]) -> None:
        """Show a few seconds of the session that is chosen."""
        self.traces.show_excerpt(self._session, excerpt)
        self.components.show_courses(excerpt["courses"])
        places = [(each["part"], round(each["start"], 1)) for each in self._session["excerpts"]]
        place = (excerpt["part"], round(excerpt["start"], 1))
        self.moment.setPlaceholderText(f"Part {excerpt['part']}, from {excerpt['start_s']:.0f} s")
        self.moment.setCurrentIndex(places.index(place) if place in places else -1)

    def _set_look(self) -> None:
        shown = self.shown.currentData()
        self.traces.set_look(self.scale.currentData(), before=shown != "after", after=shown != "before")

    def _next_place(self, direction: int) -> tuple[int, float] | None:
        if not (excerpt := self.traces.excerpt):
            return None
        parts, span_s = self._session["parts"], len(excerpt["before_uv"][0]) / excerpt["rate_hz"]
        index = [each["part"] for each in parts].index(excerpt["part"])
        part, start = parts[index], excerpt["start"]
        if start > part["start"] + 0.1 if direction < 0 else start + span_s < part["end"] - 0.1:
            return part["part"], start if direction < 0 else start + span_s
        if not 0 <= index + direction < len(parts):
            return None
        part = parts[index + direction]
        return part["part"], part["start"] if direction > 0 else part["end"]

    def _turn(self, direction: int) -> None:
        if place := self._next_place(direction):
            self.wants_excerpt.emit(self._session["session"], *place, direction < 0)

    def _go_to_stretch(self) -> None:
        if stretch := _choice_of(self.stretches, self._session["stretches"]):
            start = stretch["start"] - min(2, stretch["start_s"])
            self.wants_excerpt.emit(stretch["session"], stretch["part"], start, False)

    def _overrule_component(self, component: dict[str, Any]) -> None:
        session, decision = self._session["session"], _decision(component["is_removed"], component["is_overruled"])
        sentence = _sentence(f"component {component['number']}", decision, "removed", "kept")
        self.overruled.emit(sentence, lambda rules: rules.with_component(session, component["weights"], decision))

    def _overrule_electrode(self) -> None:
        if electrode := _choice_of(self.electrodes, self._session["electrodes"]):
            session, decision = self._session["session"], _decision(electrode["is_bad"], electrode["is_overruled"])
            sentence = _sentence(f"electrode {electrode['name']}", decision, "bad", "good")
            self.overruled.emit(sentence, lambda rules: rules.with_electrode(session, electrode["name"], decision))

    def _overrule_stretch(self) -> None:
        if stretch := _choice_of(self.stretches, self._session["stretches"]):
            decision = _decision(stretch["is_rejected"], stretch["is_overruled"])
            self._decide_stretch(stretch["part"], stretch["start"], stretch["end"], decision)

    def _overrule_marked(self, *, is_rejected: bool) -> None:
        if self.traces.excerpt and self.traces.marked:
            self._decide_stretch(self.traces.excerpt["part"], *self.traces.marked, is_rejected)

    def _decide_stretch(self, part: int, start: float, end: float, decision: bool | None) -> None:
        session = self._session["session"]
        sentence = _sentence(f"a stretch of {end - start:.1f} s", decision, "rejected", "kept")
        self.overruled.emit(sentence, lambda rules: rules.with_stretch(session, part, start, end, decision))

    def refresh(self, why_not: str) -> None:
        """Name what each button would do, and say why it is disabled. `why_not` disables all that overrule."""
        for each in (self.reject_button, self.keep_button):
            disable_because(each, why_not or ("" if self.traces.marked else "Drag over the traces first."))
        disable_because(self.earlier_button, "" if self._next_place(-1) else "The session begins here.")
        disable_because(self.later_button, "" if self._next_place(1) else "The session ends here.")
        for each in self.components.buttons:
            if each.isEnabled() == bool(why_not):
                disable_because(each, why_not)
        if electrode := _choice_of(self.electrodes, self._session["electrodes"]):
            label = overrule_label(electrode["is_bad"], electrode["is_overruled"], "Mark bad", "Mark good")
            self.electrode_button.setText(label)
        if stretch := _choice_of(self.stretches, self._session["stretches"]):
            label = overrule_label(stretch["is_rejected"], stretch["is_overruled"], "Reject", "Keep")
            self.stretch_button.setText(label)
        no_stretch = "Choose a stretch first." if self._session["stretches"] else "No stretch is rejected."
        disable_because(self.electrode_button, why_not or ("" if electrode else "Choose an electrode first."))
        disable_because(self.stretch_button, why_not or ("" if stretch else no_stretch))


def _sentence(thing: str, decision: bool | None, out: str, back: str) -> str:
    return f"{thing} is {'left to the recipe' if decision is None else out if decision else back}"


def _electrode_cells(electrode: dict[str, Any]) -> list[str]:
    state = "interpolated" if electrode["is_interpolated"] else "bad" if electrode["is_bad"] else "good"
    return [electrode["name"], state, electrode["reason"]]


def _stretch_cells(stretch: dict[str, Any], n_parts: int) -> list[str]:
    seconds = f"{stretch['start_s']:.1f} to {stretch['start_s'] + stretch['end'] - stretch['start']:.1f}"
    where = f"part {stretch['part']}, {seconds}" if n_parts > 1 else seconds
    return [where, "rejected" if stretch["is_rejected"] else "kept", stretch["reason"]]
