"""Predictions and decisions for other programs, over LSL and OSC."""

import contextlib
import math
import socket
import uuid
from typing import Protocol

from eeglab_desktop.acquisition.marker_streams import OWN_SOURCE_ID
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.live.predictor import Prediction
from eeglab_desktop.study.journal import Answer
from eeglab_desktop.trials.target import Target, as_text

LSL_NAME = "eeglab-desktop predictions"


def as_number(target: Target, value: Answer | None) -> float:
    """A class is its place in the target's list."""
    return math.nan if value is None else float(target.classes.index(value) if isinstance(value, str) else value)


class Output(Protocol):
    """A way to pass predictions to another program."""

    def send(self, prediction: Prediction) -> None:
        """Pass on one prediction. Called on the predictor's thread."""

    def close(self) -> None:
        """Send no more."""


class LslOutput:
    """Three channels, stamped with the time of the window's last sample."""

    def __init__(self, name: str, target: Target) -> None:
        import pylsl

        source_id = f"{OWN_SOURCE_ID}-{uuid.uuid4().hex[:8]}"  # or it would be recorded as another program's markers
        info = pylsl.StreamInfo(name, "Predictions", 3, pylsl.IRREGULAR_RATE, "double64", source_id)
        info.set_channel_labels(["value", "pooled", "valid"])
        described = info.desc().append_child_value("target", target.name).append_child("classes")
        for label in target.classes:
            described.append_child_value("class", label)
        self._outlet, self._target = pylsl.StreamOutlet(info), target

    def send(self, prediction: Prediction) -> None:
        numbers = [as_number(self._target, value) for value in (prediction.value, prediction.pooled)]
        self._outlet.push_sample([*numbers, prediction.value is not None], prediction.time)

    def close(self) -> None:
        del self._outlet  # pylsl's only way to withdraw a stream


class OscOutput:
    """A bad window has an address of its own, since a NaN stays in a Max or Pure Data patch's filters for good."""

    def __init__(self, destination: str, address: str, target: Target) -> None:
        host, _, port = destination.strip().removeprefix("osc://").rpartition(":")
        try:
            if not 0 < int(port) < 2**16:
                raise ValueError(port)
            found = socket.getaddrinfo(
                host.strip("[]") or "127.0.0.1", int(port), 0 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
            )[0]
        except (ValueError, OSError) as error:
            raise UserError(
                f"OSC cannot be sent to '{destination}'. Give a computer and a port, as in 127.0.0.1:9000."
            ) from error
        self._destination = found[4]
        self._socket, self._address, self._target = socket.socket(found[0], socket.SOCK_DGRAM), address, target
        self._socket.setblocking(False)

    def send(self, prediction: Prediction) -> None:
        if prediction.value is None:
            self.send_message(f"{self._address}/invalid", prediction.reason)
        else:
            numbers = [as_number(self._target, value) for value in (prediction.value, prediction.pooled)]
            self.send_message(self._address, *numbers, as_text(prediction.value))

    def send_message(self, address: str, *arguments: float | str) -> None:
        from pythonosc.osc_message_builder import build_msg

        with contextlib.suppress(OSError):  # nobody has to be listening
            self._socket.sendto(build_msg(address, list(arguments)).dgram, self._destination)

    def close(self) -> None:
        self._socket.close()
