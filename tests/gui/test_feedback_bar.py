import numpy as np

from eeglab_desktop.audio.library import synthetic_clip
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.plan import Feedback, Item, Plan
from eeglab_desktop.experiment.runner import Step
from eeglab_desktop.gui.widgets.feedback_bar import FeedbackBar
from eeglab_desktop.gui.widgets.participant_view import ParticipantView


def test_the_bar_stands_at_the_level_and_a_sham_looks_the_same(qtbot):
    spec = FeedbackSpec(kind="power", name="alpha", ends=(0, 1), labels=["Low", "High"])
    items = [Item(duration_s=5, feedback=Feedback(name="alpha", sham=sham)) for sham in (False, True)]
    plan = Plan(protocol="test", seed=0, feedback=(spec,), items=(*items, Item(duration_s=5)))
    qtbot.addWidget(view := ParticipantView())
    bar = FeedbackBar(view, clock := ManualClock(0))
    view.resize(600, 400)
    view.show()

    def show(index, level):
        playback = Playback(synthetic_clip(np.zeros(8), 8000), clock.now())
        view.show_step(plan, Step("playing", index, clock.now(), playback=playback))
        playback.level = level
        clock.sleep(1)
        bar.follow()
        return view.grab().toImage()

    def n_filled(image):
        return sum(image.pixelColor(image.width() // 2, y).name() == "#8fd0f7" for y in range(image.height()))

    assert show(0, 0.8) == show(1, 0.8)
    assert 0.18 < n_filled(show(0, 0.2)) / n_filled(show(0, 1.0)) < 0.22
    assert n_filled(show(2, 1.0)) == 0 and bar.isHidden()
