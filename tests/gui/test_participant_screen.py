import contextlib

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.projector import Projector, Stretch, stretches_of
from eeglab_desktop.experiment.question_spec import QuestionSpec, as_question
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.experiment.timeline import Screen, Sound, Timeline
from eeglab_desktop.gui.session.run_panel import RunPanel
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.station.preflight import check_files
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.videos import number_of, write_video

SCREENS = (
    Screen(at_s=0, duration_s=0.2, text="<b>Ready", picture="red.png"),
    Screen(at_s=0.4, duration_s=0.6, video="clip.mp4", video_start_s=1),
)
TIMELINE = Timeline(
    span_s=(0.4, 1), sounds=(Sound(at_s=0.4, duration_s=0.6, file="clip.mp4", start_s=1),), screens=SCREENS
)
ITEM = Item(stimulus="clip", duration_s=1, timeline=TIMELINE, fixation_s=0.1)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures")
    write_video(folder / "clip.mp4", np.arange(100) / 25, 4)
    Image.new("RGB", (30, 30), "red").save(folder / "red.png")
    return Plan(protocol="video", seed=0, music_folder=str(folder), items=(ITEM,))


@pytest.fixture
def view(qtbot):
    qtbot.addWidget(view := ParticipantView())
    view.resize(800, 500)
    view.show()
    return view


def painted(widget):
    image = widget.grab().toImage()
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)


def frame_number(canvas):
    pixels, width = painted(canvas), canvas.pixels.shape[1]
    return number_of(pixels[:, (pixels.shape[1] - width) // 2 :][:, :width])


def run_trial(qtbot, tmp_path, plan, is_drawn):
    """Runs in steps of 10 ms, and draws whenever `is_drawn`. Returns the session and what was seen."""
    study, seen = Study.open_or_create(tmp_path), {}
    with contextlib.closing(Station(Settings(), ManualClock())) as station:
        qtbot.addWidget(panel := RunPanel(station, contextlib.nullcontext))
        panel.show()
        qtbot.waitUntil(lambda: panel.windowHandle().isExposed())
        station.choose(study, "P01")
        station.connect(DeviceSetup(source="sim:muse", delay_ms=0), keep_from_start=True)
        station.advance(0.25)
        session = station.start_session(plan).session
        while run := station.snapshot().run:
            at_ms = -1 if run.clip_position_s is None else round(1000 * run.clip_position_s)
            if is_drawn(at_ms):
                panel.show_to_participant(run)
                wait_until(lambda: all(each.is_through for each in panel.screens.projectors.values()))
                canvas = panel.view.canvas
                if at_ms in (10, 210, 410, 430, 450, 990):
                    centre = painted(canvas)[canvas.height() // 3, canvas.width() // 2, :3].tolist()
                    seen[at_ms] = frame_number(canvas) if at_ms > 400 else (canvas.text, centre)
            station.advance(0.01 if run.step.phase in ("fixation", "playing") else 0.2)
        panel.screens.stop()
    return session, seen


def test_the_picture_follows_the_sounds_clock(qtbot, tmp_path, plan):
    session, seen = run_trial(qtbot, tmp_path, plan, lambda at_ms: True)
    assert seen == {10: ("<b>Ready", [0, 0, 255]), 210: ("+", [0x36, 0x2F, 0x2B]), 410: 25, 430: 25, 450: 26, 990: 39}
    (line,) = (line for line in session.events() if line["event"] == "screens")
    assert (line["trial"], line["n_frames"], line["n_late"], line["n_dropped"]) == (1, 17, 0, 0)
    assert [each["screen"] for each in line["screens"]] == [0, None, 1]
    assert [each["time"] - line["onset"] for each in line["screens"]] == pytest.approx([0, 0.2, 0.4], abs=0.011)
    assert not [warning for warning in session.warnings() if "shown" in warning]
    assert [line["level"] for line in session.events() if line["event"] == "volume"] == ["unknown"]


def test_a_window_that_hangs_drops_frames_and_says_so(qtbot, tmp_path, plan):
    session, seen = run_trial(qtbot, tmp_path, plan, lambda at_ms: not 500 < at_ms < 710)
    (line,) = (line for line in session.events() if line["event"] == "screens")
    assert (line["dropped_s"], line["late"], seen[990]) == ([0.52, 0.56, 0.6, 0.64], [[0.68, 30]], 39)
    assert any("not shown as planned: 1." in warning and "5 of 17" in warning for warning in session.warnings())


def test_only_a_few_frames_are_held_and_a_fault_is_kept(plan):
    long = ITEM.model_copy(
        update={
            "duration_s": 4,
            "timeline": Timeline(span_s=(0, 4), screens=(Screen(at_s=0, duration_s=4, video="clip.mp4"),)),
        }
    )
    with contextlib.closing(Projector(plan, long, (96, 64))) as projector:
        wait_until(lambda: projector.is_full)
        assert len(projector.take(4)) == 60
        wait_until(lambda: projector.is_through)
        assert [frame.is_skipped for frame in projector.take(4)] == [True] * 38 + [False] * 2  # it has fallen behind
    projector = Projector(moved := plan.model_copy(update={"music_folder": "gone"}), ITEM, (96, 64))
    assert "red.png cannot be shown" in wait_until(lambda: projector.problem)
    assert check_files(plan) == []
    assert any("red.png cannot be shown" in each.text and each.level == "failure" for each in check_files(moved))


def test_the_later_of_two_screens_shows_and_rounding_leaves_no_gap():
    times = ((0, 0.3), (0.1 + 0.2 + 1e-6, 0.5), (0.4, 0.1))
    screens = tuple(Screen(at_s=at_s, duration_s=duration_s) for at_s, duration_s in times)
    stretches = stretches_of(Item(duration_s=1, timeline=Timeline(span_s=(0, 1), screens=screens)))
    assert [each.screen for each in stretches] == [0, 1, 2, 1, None]
    assert stretches[2] == Stretch(0.4, 0.5, 2)


def test_the_view_stands_still_at_a_moment_and_shows_a_pages_picture(view, plan):
    view.show_moment(plan, ITEM, 0.61)
    assert number_of(view.canvas.pixels) == 30
    page = plan.model_copy(update={"items": (Item(kind="page", text="Look", picture="red.png"),)})
    view.show_step(page, Step("page", 0, 0))
    assert (view.text.isVisible(), painted(view)[150, 400, :3].tolist()) == (True, [0, 0, 255])


def ask(view, plan, **keys):
    answers = []
    view.answered.connect(lambda step, value: answers.append(value))
    view.show_step(plan, Step("question", 0, 0, as_question(QuestionSpec(name="q", text="How?", **keys))))
    return answers


def test_a_slider_gives_no_answer_until_it_is_touched(view, plan):
    answers = ask(view, plan, slider=(1, 9), pictures=["red.png"] * 5)
    QTest.keyClick(view, Qt.Key.Key_Return)
    assert (answers, view.buttons[0].isEnabled()) == ([], False)
    QTest.mouseClick(view.slider, Qt.MouseButton.LeftButton, pos=QPoint(round(view.slider.x_at(0.75)), 10))
    QTest.keyClick(view, Qt.Key.Key_Left)
    QTest.keyClick(view, Qt.Key.Key_Return)
    assert answers == pytest.approx([6.84], abs=0.01)
    ask(view, plan, slider=(1, 9))
    assert view.slider.share is None


def test_a_picture_is_chosen_by_a_click_on_it(view, plan):
    answers = ask(view, plan, scale=(1, 3), pictures=["red.png"] * 3)
    QApplication.processEvents()
    where = view.buttons[1].geometry().center() - QPoint(0, 15)
    assert painted(view)[where.y(), where.x(), :3].tolist() == [0, 0, 255]
    QTest.mouseClick(view.childAt(where), Qt.MouseButton.LeftButton)
    assert answers == [2]
