import json
import signal
import socket
from dataclasses import replace

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from eeglab_desktop.acquisition.marker_streams import OWN_SOURCE_ID
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.live.outputs import OscOutput
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.trials.target import Target
from tests.support import end_politely, start_listening


@pytest.fixture
def patch():
    """Where Max or Pure Data would listen."""
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(30)
        yield listener


def test_headset_model_and_listener_can_be_three_processes(tmp_path, model_file, patch):
    replace(Model.load(model_file), window_s=1.0, limits_uv=np.full(4, np.inf)).save(tmp_path / "m.model")
    outputs = ["--lsl-out", tmp_path.name, "--osc-out", f"127.0.0.1:{patch.getsockname()[1]}"]
    with start_listening("relay", "--source", "sim:muse", "--name", "other computer") as headset:
        try:
            with start_listening(
                "predict", tmp_path / "m.model", "--source", "lsl://other computer", *outputs, "--json"
            ) as model:
                try:
                    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", tmp_path.name, timeout=30)[0])
                    assert inlet.info(30).get_channel_labels() == ["value", "pooled", "valid"]
                    assert inlet.info(30).source_id().startswith(OWN_SOURCE_ID)
                    by_lsl = [inlet.pull_sample(30) for _ in range(3)]
                    by_osc = [OscMessage(patch.recv(1024)) for _ in range(3)]
                finally:
                    end_politely(model, signal.SIGTERM)
                printed, said = model.communicate()
        finally:
            headset.terminate()
    values = {line["time"]: line["value"] for line in map(json.loads, printed.splitlines())}
    assert [(sample[0], sample[2]) for sample, _ in by_lsl] == [(values[time], 1) for _, time in by_lsl]
    assert [message.params[0] for message in by_osc] == pytest.approx(list(values.values())[:3])
    assert {message.address for message in by_osc} == {"/eeglab/prediction"}
    assert "calibrated on simulated data" not in said


def test_a_class_goes_out_by_number_and_name_and_a_bad_window_as_its_reason(patch):
    output = OscOutput(f":{patch.getsockname()[1]}", "/p", Target("liking", ("dislike", "like")))
    output.send(Prediction(0, 0, "like", "dislike"))
    output.send(Prediction(0, 0, None, None, "TP9: flat"))
    output.close()
    messages = [OscMessage(patch.recv(1024)) for _ in range(2)]
    assert [(m.address, m.params) for m in messages] == [("/p", [1, 0, "like"]), ("/p/invalid", ["TP9: flat"])]


@pytest.mark.parametrize("destination", ["127.0.0.1", "127.0.0.1:99999", "127.0.0.1:"])
def test_a_bad_osc_destination_gets_an_example(destination):
    with pytest.raises(UserError, match="as in 127"):
        OscOutput(destination, "/p", Target(""))
