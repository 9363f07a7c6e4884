"""What is kept between frames looks like what a new widget draws."""

import numpy as np

from eeglab_desktop.acquisition.contact import BAD, GOOD, ContactCheck, Electrode
from eeglab_desktop.acquisition.display import Traces
from eeglab_desktop.audio.library import Outline
from eeglab_desktop.gui.theme import apply_theme
from eeglab_desktop.gui.widgets.head_map import HeadMap
from eeglab_desktop.gui.widgets.plots import WaveformPlot
from eeglab_desktop.gui.widgets.trace_view import TraceView


def picture(widget, size=(400, 300)):
    widget.resize(*size)
    return widget.grab().toImage()


def test_the_head_map_follows_grades_impedances_size_and_theme(qapp):
    kept, before = HeadMap(), None
    for kind, grade, value, size, theme in [
        ("estimate", GOOD, 5, (400, 300), "dark"),
        ("estimate", BAD, 5, (400, 300), "dark"),
        ("impedance", BAD, 5, (400, 300), "dark"),
        ("impedance", BAD, 90, (400, 300), "dark"),
        ("impedance", BAD, 90, (500, 400), "dark"),
        ("impedance", BAD, 90, (500, 400), "light"),
    ]:
        apply_theme(qapp, theme)
        for head in (kept, new := HeadMap()):
            head.show_check(ContactCheck(kind, (Electrode("Cz", grade, value), Electrode("Fz", GOOD, 3))))
        assert before != (before := picture(kept, size))
        assert before == picture(new, size)


def test_the_waveform_follows_the_song(qapp):
    kept = WaveformPlot()
    pictures = []
    for peaks in (np.linspace(0, 1, 50), np.linspace(1, 0, 50), np.linspace(0, 1, 50)):
        kept.show_outline(Outline(peaks, 10.0))
        picture(kept)  # the axes settle
        pictures.append(picture(kept))
    assert pictures[0] == pictures[2] != pictures[1]


def test_the_channels_names_are_painted_when_they_change(qtbot):
    painted_from = []

    class Watched(TraceView):
        def paintEvent(self, event):
            painted_from.append(event.rect().left())

    qtbot.addWidget(view := Watched())
    with qtbot.waitExposed(view):
        view.show()
    qtbot.wait(50)
    traces, margins = Traces(np.arange(9.0), np.zeros((1, 9)), np.empty((0, 2))), []
    for name, span_s in [("Cz", 10), ("Cz", 10), ("(Cz)", 10), ("(Cz)", 5)]:
        painted_from.clear()
        view.show_traces(traces, [name], [], 9.0, span_s, 100)
        qtbot.waitUntil(lambda: bool(painted_from))
        margins.append(min(painted_from) == 0)
    assert margins == [True, False, True, True]
