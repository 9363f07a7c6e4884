"""Sequences and orders keep their rules, and favour no order that keeps them."""

import itertools
import random
import re
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.ordering import kept_apart, shuffled_apart
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol, parse_protocol
from eeglab_desktop.experiment.sequence_spec import SequenceSpec
from eeglab_desktop.experiment.sequences import draw_order

STANDARD, DEVIANT = {"name": "s", "hz": 500}, {"name": "d", "hz": 600}


def timeline_of(**keys):
    sequence = {"name": "run", "count": 20, "interval_s": 0.5, "sounds": [STANDARD, DEVIANT], **keys}
    blocks = [{"kind": "listen", "stimuli": [{"sequence": "run"}]}]
    protocol = parse_protocol({"name": "p", "sequences": [sequence], "blocks": blocks}, "p.toml")
    return make_plan(protocol, None, 0, "P01").plan.items[0].timeline


def test_the_shipped_oddball_has_exact_shares_and_length_in_every_draw():
    runs = [item for item in make_plan(find_protocol("oddball"), None, 0, "P01").plan.items if item.is_trial]
    orders = ["".join(event.labels["tone"][0] for event in run.timeline.events) for run in runs]
    assert len(set(orders)) == 2 and {run.stimulus for run in runs} == {"oddball"}  # one name, so one fold
    for run, order in zip(runs, orders, strict=True):
        assert Counter(order) == {"s": 340, "d": 60} and order.startswith("s" * 10) and not re.search("ds?d", order)
        intervals_s = np.diff([event.at_s for event in run.timeline.events])
        assert 0.5 < intervals_s.min() < 0.501 and 0.599 < intervals_s.max() < 0.6
        assert run.duration_s == pytest.approx(400 * 0.55, abs=1e-9)
        assert [(s.at_s, s.hz) for s in run.timeline.sounds] == [
            (event.at_s, (1200,) if event.code == 12 else (1000,)) for event in run.timeline.events
        ]


def test_exact_intervals_do_not_drift():
    onsets_s = [event.at_s for event in timeline_of(count=5000, interval_s=1 / 3).events]
    assert np.abs(onsets_s - np.arange(5000) / 3).max() < 1e-9


def test_every_order_that_keeps_the_rules_is_equally_likely():
    rare = [{**DEVIANT, "percent": 25, "apart": 1}, {"name": "n", "percent": 12.5, "apart": 2}]
    sequence = SequenceSpec(name="run", count=8, interval_s=1, lead_in=2, sounds=[STANDARD, *rare])
    every = {"".join(order) for order in itertools.permutations("sssssddn")}
    valid = {order for order in every if order[:2] == "ss" and order.count("sd") == 2 and "ssn" in order}
    rng = random.Random(0)
    drawn = Counter("".join(draw_order(sequence, rng)) for _ in range(1200))
    assert set(drawn) == valid and chisquare(list(drawn.values())).pvalue > 0.001


def test_rules_that_leave_one_order_are_met_at_once():
    events = timeline_of(count=2000, sounds=[STANDARD, {**DEVIANT, "apart": 1}]).events
    assert "".join(event.name for event in events) == "sd" * 1000


def test_a_pattern_has_rests_and_drawn_places_and_a_silent_sound_keeps_its_marker():
    sounds = [{"name": "chord", "hz": [262, 330]}, STANDARD, {"name": "omitted", "percent": 20}]
    timeline = timeline_of(count=30, pattern=["chord", "-", "?"], sounds=sounds, side="left")
    assert [event.at_s for event in timeline.events if event.name == "chord"] == [1.5 * n for n in range(10)]
    assert Counter(event.name for event in timeline.events if event.at_s % 1.5 == 1) == {"s": 8, "omitted": 2}
    assert (len(timeline.events), len(timeline.sounds), timeline.span_s) == (20, 18, (0, 15))
    assert {sound.side for sound in timeline.sounds} == {"left"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sounds": [STANDARD, {**DEVIANT, "percent": 40, "apart": 2}]}, "need 16 ordinary sounds, but there are 12"),
        ({"sounds": [{**DEVIANT, "apart": 1}]}, "need 20 ordinary sounds, but there are 0"),
        ({"lead_in": 19, "sounds": [STANDARD, {**DEVIANT, "percent": 10}]}, "need 19 ordinary"),
        ({"sounds": [{**STANDARD, "percent": 0.85}, {**DEVIANT, "percent": 0.15}]}, "add up to 1 %"),
        ({"sounds": [STANDARD, {**DEVIANT, "percent": 0.15}]}, "'d' would never be played"),
        ({"sounds": [STANDARD, {**DEVIANT, "percnt": 15}]}, "sound 2, percnt: .* Did you mean percent"),
        ({"sounds": [STANDARD, STANDARD]}, "two sounds are called 's'"),
        ({"sounds": [{**STANDARD, "file": "a.wav"}]}, "sound 1: it has both hz and a file"),
        ({"sounds": [{"name": "s", "file": "../a.wav"}]}, "sound 1: ../a.wav lies outside"),
        ({"pattern": ["s", "x"]}, "pattern has 'x'"),
        ({"pattern": ["s", "-"]}, "never plays 'd'"),
        ({"pattern": ["s", "d", "?"]}, "leaves none for a"),
        ({"interval_s": 500}, "lasts 167 minutes"),
        ({"interval_s": [0.6, 0.5]}, "shorter time first"),
    ],
)
def test_a_sequence_that_cannot_be_drawn_is_refused_with_its_place(keys, message):
    with pytest.raises(UserError, match=f"p.toml.* sequence 1.*{message}"):
        timeline_of(**keys)


def test_neighbours_never_share_a_key_whenever_that_is_possible():
    rng = random.Random(0)
    for keys in ([rng.choice("aabc") for _ in range(rng.randint(1, 12))] for _ in range(300)):
        if max(Counter(keys).values()) <= (len(keys) + 1) // 2:
            order = kept_apart(keys)
            assert sorted(order) == list(range(len(keys)))
            assert all(keys[one] != keys[other] for one, other in itertools.pairwise(order))


def test_keeping_neighbours_apart_favours_no_order():
    keys, rng = "aaabbc", random.Random(0)
    valid = {order for order in map("".join, itertools.permutations(keys)) if not re.search(r"(.)\1", order)}
    drawn = Counter("".join(keys[n] for n in shuffled_apart(keys, rng)) for _ in range(300))
    assert set(drawn) == valid and chisquare(list(drawn.values())).pvalue > 0.001
