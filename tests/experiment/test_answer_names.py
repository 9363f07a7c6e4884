"""An answer never takes the place of its trial's label unnoticed."""

import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol import Protocol


def planned(label, version=2, scores=(), **block):
    listen = {"kind": "listen", "stimuli": [{"tones": 1, "labels": {label: "happy"}}], **block}
    questions = [{"name": name, "text": "?", "scale": [1, 5]} for name in ("mood", "genre")]
    protocol = {"format": version, "name": "clash", "questions": questions, "scores": scores, "blocks": [listen]}
    return make_plan(Protocol.model_validate(protocol), None, 0, "P01")


@pytest.mark.parametrize(
    "block",
    [
        {"questions": ["mood"]},
        {"questions": ["mood"], "ask": "at the end"},
        {"steps": [{"kind": "sound"}, {"kind": "question", "questions": ["mood"]}]},
    ],
)
def test_a_question_with_the_name_of_a_label_is_refused(block):
    with pytest.raises(UserError, match="block 1: the answer 'mood' would replace the label"):
        planned("mood", **block)
    assert planned("intended mood", **block).remarks == ()


def test_so_is_a_score():
    with pytest.raises(UserError, match="the answer 'sum' would replace the label"):
        planned("sum", scores=[{"name": "sum", "questions": ["mood", "genre"]}], questions=["mood", "genre"])


@pytest.mark.parametrize(("name", "version"), [("mood", 1), ("genre", 2)])
def test_an_old_protocol_or_a_tag_gives_only_a_remark(name, version):
    (remark,) = planned(name, version, questions=[name]).remarks
    assert f"'{name}' would replace the label" in remark
