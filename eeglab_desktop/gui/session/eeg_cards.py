"""The EEG as the experimenter watches it during a session: the traces, the contacts and the current trial."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from eeglab_desktop.acquisition.contact import BAD, ContactCheck, describe_contact
from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.experiment.repeats import LEAST_CLEAN_SHARE, share_text
from eeglab_desktop.experiment.tracing import Course
from eeglab_desktop.gui.theme import Colours
from eeglab_desktop.gui.widgets.basics import Text, card, choice, column, named, row
from eeglab_desktop.gui.widgets.head_map import HeadMap
from eeglab_desktop.gui.widgets.live_traces import LiveTraces
from eeglab_desktop.gui.widgets.plots import Plot
from eeglab_desktop.station.clean_meter import CleanShare
from eeglab_desktop.station.headset import StreamSnapshot

_MARKERS_SHOWN = ("trial_", "note/")  # an oddball's events would bury the traces
_RATING_EVERY_S = 0.25


class TracesCard(QWidget):
    """The last ten seconds, with the starts and ends of trials."""

    def __init__(self) -> None:
        super().__init__()
        self.traces = LiveTraces()
        self.traces.setMinimumHeight(110)
        self.traces.setToolTip("From 1 to 45 Hz. Shading marks swings above 150 \N{MICRO SIGN}V.")
        scales = [(f"\N{PLUS-MINUS SIGN}{uv} \N{MICRO SIGN}V", uv) for uv in (20, 50, 100, 200, 1000)]
        self.scale = named(choice(scales, 2), "Scale")
        controls = (self.traces.earlier_button, self.traces.later_button, self.scale)
        for control in controls:
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click must not take the participant's keys
        self.setLayout(column(card("", row(Text("EEG", "title", wrap=False), None, *controls), (self.traces, 1))))

    def show_stream(self, stream: StreamSnapshot, now: float) -> None:
        """Draw the next frame."""
        self.traces.scale_uv = self.scale.currentData()
        self.traces.follow(stream, [marker for marker in stream.markers if marker.text.startswith(_MARKERS_SHOWN)], now)


class ContactCard(QWidget):
    """The head map, under a sentence that names any electrode that has come loose."""

    def __init__(self) -> None:
        super().__init__()
        self.head_map, self.words = HeadMap(), Text("Checking the contacts…", "muted")
        self.head_map.setMinimumSize(150, 110)
        self.setLayout(column(card("Contacts", self.words, (self.head_map, 1))))

    def show_check(self, check: ContactCheck) -> None:
        """Show a check of the electrodes that are in use."""
        self.head_map.show_check(check)
        is_loose = any(electrode.grade == BAD for electrode in check.electrodes)
        role = "alarm" if is_loose else "good" if check.n_good == len(check.electrodes) else "warning"
        self.words.say(describe_contact(check), role)


class _RatingPlot(Plot):
    def __init__(self) -> None:
        super().__init__()
        self.lines = [pg.PlotCurveItem(), pg.PlotCurveItem()]
        for line in self.lines:
            self.addItem(line)
        self.getAxis("left").setTicks([[(-1, "\N{MINUS SIGN}1"), (0, "0"), (1, "1")]])
        self.hideAxis("bottom")
        self.setYRange(-1, 1, padding=0.15)
        self.setFixedHeight(70)
        self.setAccessibleName("The continuous rating during this trial")

    def restyle(self, c: Colours) -> None:
        super().restyle(c)
        self.lines[0].setPen(c.accent, width=2)
        self.lines[1].setPen(c.fair, width=2, style=Qt.PenStyle.DashLine)

    def show_course(self, course: Course) -> None:
        self.setXRange(0, course.length_s, padding=0)
        for axis, line in enumerate(self.lines):
            line.setVisible(is_drawn := axis < len(course.axes) and bool(course.seconds))
            if is_drawn:  # a rating stays where it was put until the next move
                times = np.repeat([*course.seconds, course.now_s], 2)[1:-1]
                line.setData(times, np.repeat([values[axis] for values in course.values], 2))


class TrialCard(QWidget):
    """How clean the current trial is so far, and its continuous rating."""

    def __init__(self) -> None:
        super().__init__()
        self.title, self.share = Text("", "title", wrap=False), Text()
        self.rating, self.rating_plot = Text(role="muted", optional=True), _RatingPlot()
        self._rating_due = 0.0
        self.setLayout(column(card("", self.title, self.share, self.rating, self.rating_plot)))
        self.rating_plot.hide()

    def show_share(self, trial: int | None, clean: CleanShare | None) -> None:
        """`clean` is the newest measurement, which may be that of the trial before."""
        self.title.say("This trial" if trial else "No trial yet")  # after a repeat, its number is not the step's
        if not clean or clean.trial != trial:
            self.share.say("Measuring how clean it is…" if trial else "Its clean share will be here.", "muted")
            return
        without = f", without {listed(clean.without, 3)}" if clean.without else ""
        role = "good" if clean.share >= LEAST_CLEAN_SHARE else "warning"
        self.share.say(f"{share_text(clean.share)} clean{without}", role)

    def show_rating(self, course: Course | None, now: float) -> None:
        """None hides it."""
        self.rating_plot.setVisible(course is not None)
        if not course:
            self.rating.say("")
        elif now >= self._rating_due:
            self._rating_due = now + _RATING_EVERY_S
            self.rating_plot.show_course(course)
            latest = zip(course.axes, course.values[-1] if course.values else (), ("", " (dashed)"), strict=False)
            words = "\n".join(f"{axis[:20]}{line}: {value:+.2f}" for axis, value, line in latest)
            self.rating.say(words or "The rating has not been touched.")
