"""The released commands that stream or play. They run in the streaming lane, on the release's own study and model."""

import pytest


def test_streaming_commands_print_every_json_key_and_the_releases_model_predicts_alike(then_and_now):
    then, now = then_and_now("stream_commands")
    assert [(line, key) for line, keys in then["keys"].items() for key in keys if key not in now["keys"][line]] == []
    assert now["steady_prediction"] == pytest.approx(then["steady_prediction"], abs=0.02)
