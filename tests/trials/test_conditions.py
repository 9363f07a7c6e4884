"""Where conditions come from, and how typed levels find them."""

import numpy as np
import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.trials.conditions import conditions_by, narrowed
from eeglab_desktop.trials.levels import levels_meant, lowest_high
from eeglab_desktop.trials.offered import offered
from eeglab_desktop.trials.selection import gather_trials
from tests.support.planted import PlantedTrial, plant

EEG = np.random.default_rng(0).normal(0, 10, (4, 2560))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    first = PlantedTrial(
        EEG,
        "a",
        {"Liking": 5, "mood": "sad"},
        markers=[(1, "1.0"), (4, "2")],
        events=[(0, "probe", {"half": "early"}, 5), (2, "tone", {"pitch": "high"}), (6, "tone", {"pitch": "low"})],
        holds=[("chill", 1, 3), ("joy", 2, 7)],
        trace=("tension", [(1, 0.0), (5, 1.0)]),
        breaks=[8],
    )
    second = PlantedTrial(EEG, "b", {"Liking": 1, "mood": "glad"}, markers=[(0, "1")], presses=[("tap", 4)])
    third = PlantedTrial(EEG, "a", {"Liking": 2, "mood": "glad"}, onsets=[1, 2])
    return plant(tmp_path_factory.mktemp("study"), {"P01": [first, second, third]}, group="players")


def spans(study, by, levels=(), only=()):
    conditions = conditions_by(narrowed(gather_trials(study, "P01"), only), by)
    conditions = conditions.with_levels(levels) if levels else conditions
    return [(round(span.start, 3), round(span.end, 3), span.level) for span in conditions.spans]


@pytest.mark.parametrize(
    ("by", "levels", "only", "expected"),
    [
        ("liking", ["5.0", "1+2"], [], [(0, 10, "5.0"), (10, 20, "1+2"), (20, 30, "1+2")]),
        ("liking", ["high", "low"], [], [(0, 10, "high"), (10, 20, "low"), (20, 30, "low")]),
        ("pitch", ["high", "low"], [], [(2, 2, "high"), (6, 6, "low")]),
        ("marker", [], [], [(1, 4, "1"), (4, 10, "2"), (10, 20, "1")]),
        ("onset", [], [], [(21, 21, "onset"), (22, 22, "onset")]),
        ("press", ["tap"], [], [(14, 14, "tap")]),
        ("chill", [], ["mood=sad"], [(0, 1, "none"), (1, 3, "chill"), (3, 10, "none")]),
        ("button", ["chill", "joy", "chill+joy"], [], [(1, 2, "chill"), (2, 3, "chill+joy"), (3, 7, "joy")]),
        ("tension", [], [], [(2, 4, "0"), (4, 6, "0.5"), (6, 8, "1"), (8, 10, "1")]),
        ("hearing", [], ["mood=glad"], [(10, 20, "1"), (20, 30, "2")]),
        ("group", [], ["marker=1"], [(1, 4, "players"), (10, 20, "players")]),
        ("", [], ["stimulus=a", "liking=2", "liking=1"], [(20, 30, "all")]),
        ("event", [], ["pitch=low"], [(6, 6, "tone")]),
        ("pitch", [], ["half=early"], [(2, 2, "high")]),
        ("mood", [], ["half=early", "event=tone"], [(2, 2, "sad")]),
        ("chill", [], ["event=tone"], [(2, 2, "chill"), (6, 6, "none")]),
    ],
)
def test_each_name_gives_its_spans(study, by, levels, only, expected):
    assert spans(study, by, levels, only) == expected


@pytest.mark.parametrize(
    ("by", "levels", "only", "message"),
    [
        ("likng", [], [], "Choose one of: Liking, mood"),
        ("marker", ["7"], [], "never 7. It is: 1, 2"),
        ("marker", ["1", "1.0"], [], "both mean"),
        ("mood", [], ["mood"], "NAME=VALUE"),
        ("mood", [], ["mood=sad", "liking=1"], "No trial has"),
        ("liking", ["high", "low"], ["mood=sad"], "always 5"),
    ],
)
def test_what_is_not_there_is_refused_with_what_is(study, by, levels, only, message):
    with pytest.raises(UserError, match=message):
        spans(study, by, levels, only)


def test_brainvision_markers_may_be_typed_short_unless_that_is_ambiguous():
    levels = ["Stimulus/S 1", "Stimulus/S 11", "Response/R 1"]
    assert [levels_meant(typed, levels) for typed in ("S1", "S  1", "11")] == [levels[:1], levels[:1], levels[1:2]]
    assert levels_meant("stim*", levels) == levels[:2]
    with pytest.raises(UserError, match="could mean"):
        levels_meant("1", levels)


def test_ties_at_the_median_go_to_the_smaller_side():
    assert [lowest_high(values) for values in ([1, 5, 5, 5], [1, 1, 1, 5], [1, 2, 3], [1, 2, 3, 4])] == [5, 5, 3, 3]


def test_markers_inside_trials_that_were_cut_at_markers_are_found(tmp_path):
    study = plant(tmp_path, {"P01": [PlantedTrial(EEG, answers={"marker": "song"}, markers=[(0, "song"), (3, "1")])]})
    assert spans(study, "marker", ["song"]) == [(0, 10, "song")]
    assert spans(study, "marker", ["1"]) == spans(study, "marker", ["1"], ["marker=song"]) == [(3, 10, "1")]


def test_a_marker_just_before_a_trial_belongs_to_it(tmp_path):
    trials = [PlantedTrial(EEG, "a"), PlantedTrial(EEG, "b", markers=[(-0.012, "1")])]
    assert spans(plant(tmp_path, {"P01": trials}), "stimulus", only=["marker=1"]) == [(9.988, 20, "b")]


def test_sessions_are_ordered_by_their_dates(tmp_path):
    for day in (2, 1):
        study = plant(tmp_path, {"P01": [PlantedTrial(EEG, "a")]})
        study.sessions("P01")[-1].update_description(started=f"2026-01-0{day}T10:00:00+00:00")
    conditions = conditions_by(gather_trials(study, "P01").in_order_of_recording(), "hearing")
    assert [(span.example.trial.session, span.level) for span in conditions.spans] == [("02", "1"), ("01", "2")]


def test_a_study_lists_what_it_offers(study):
    found = offered(study)
    assert found.electrodes == ["TP9", "AF7", "AF8", "TP10"]
    assert found.conditions["Liking"] == ["1", "2", "5", "low", "high"] and found.counts["marker"] == {"1": 2, "2": 1}
    assert found.conditions["tension"] == ["low", "high"] and "marker" not in found.numeric
