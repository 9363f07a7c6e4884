import contextlib
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.acquisition.contact import check_contact
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.sources.rda import RdaSource
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from tests.support import wait_until
from tests.support.reading import Reading
from tests.support.recorder import RdaServer, data, impedances, info, message, start

NAMES = ["FP1", "Cz", "VEOG"]


def block(number, **details):
    return data(number, np.tile(np.arange(20 * number, 20 * number + 20)[:, None], 3), **details)


@pytest.mark.parametrize("value_type", ["<f4", "<i2"])
def test_samples_are_scaled_and_blocks_are_counted_however_tcp_cuts_them(value_type):
    with RdaServer() as server, Reading(server.address) as reading:
        server.accept()
        stream = start(NAMES) + b"".join(block(number, value_type=value_type) for number in (0, 1, 1, 4))
        for offset in range(0, len(stream), 37):
            server.send(stream[offset : offset + 37])
            time.sleep(0.001)
        reading.wait_for(60)
    assert [(c.name, c.kind) for c in reading.info.channels] == [("Fp1", "eeg"), ("Cz", "eeg"), ("VEOG", "eog")]
    assert reading.samples[:, 1].tolist() == (0.5 * np.r_[0:40, 80:100]).tolist()
    assert (reading.info.rate_hz, reading.tally.counted_lost, reading.tally.repeated) == (500, 40, 20)


def test_impedances_then_eeg_and_triggers_reach_the_session(tmp_path):
    with RdaServer() as server, contextlib.closing(Station(Settings())) as station:
        station.choose(Study.open_or_create(tmp_path), "P01")
        reader = station.connect(DeviceSetup(source=server.address), keep_from_start=True)
        server.accept()
        server.send(info(NAMES, 1000), message(6), impedances({"FP1": 4, "Cz": 40, "GND": -1}))
        wait_until(lambda: reader.health().state == "measuring")
        assert station.alarms() == []
        assert [(e.name, e.grade, e.value) for e in check_contact(reader).electrodes] == [
            ("Fp1", "good", 4),
            ("Cz", "bad", 40),
            ("GND", "unknown", None),
        ]
        server.send(message(8), start(NAMES))
        began = time.monotonic()
        for number in range(40):
            time.sleep(max(0, began + 0.04 * number + 0.03 * (number < 5) - time.monotonic()))
            server.send(block(number, markers=[(7, "Stimulus", "S  1")] if number == 2 else []))
        wait_until(lambda: reader.health().n_samples == 800)
        session = station.start_session().session
        station.end_session()
    part = session.open_part(1)
    (trigger,) = part.markers
    assert (trigger.text, trigger.time) == ("Stimulus/S  1", pytest.approx(part.times[47], abs=1e-9))
    before = next(event for event in session.events() if event["event"] == "check")
    assert (before["kind"], before["electrodes"][0]["value"]) == ("impedance", 4)
    assert (session.description()["delay_known"], part.info.rate_hz) == (False, 500)


def test_it_reconnects_and_refuses_a_changed_workspace():
    with RdaServer() as server, Reading(server.address) as reading:
        for number in (0, 1):
            server.accept()
            server.send(start(NAMES), block(number))
            reading.wait_for(20 * (number + 1))
        server.send(message(3), start(NAMES[:2]), data(0, np.zeros((20, 2))))
        wait_until(lambda: "came back changed: 2 channels" in reading.health().message)
    assert reading.samples[:, 0].tolist() == (0.5 * np.arange(40)).tolist()


def test_another_programs_port_is_recognised():
    with RdaServer() as server, Reading(server.address) as reading:
        server.accept()
        server.send(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        wait_until(lambda: "is not RDA" in reading.health().message)


VALID = [start(NAMES), info(NAMES), block(1, markers=[(1, "a", "b")]), impedances({"Cz": 1}), message(3)]
HUGE = st.sampled_from([b"\xff\xff\xff\xff", b"\xff\xff\xff\x00", b"\0\0\0\0", b"\xff\xff\xff\x7f"])
MALFORMED = st.one_of(
    st.builds(message, st.integers(0, 10), st.binary(max_size=80)),
    st.builds(
        lambda whole, at, new: whole[:at] + new + whole[at + len(new) :],
        st.sampled_from(VALID),
        st.integers(0, 70),
        st.one_of(HUGE, st.binary(max_size=8)),
    ),
    st.builds(lambda whole, cut: message(whole[20], whole[24:][:cut]), st.sampled_from(VALID), st.integers(0, 290)),
)


def test_malformed_messages_neither_crash_nor_hang_nor_take_memory():
    @given(st.lists(MALFORMED, max_size=12))
    def survives(messages):
        with RdaServer() as server, contextlib.closing(RdaSource(server.address, LslClock())) as source:
            with contextlib.suppress(UserError):
                source.open()
            server.accept()
            server.send(start(NAMES), *messages)
            server.client.close()
            with pytest.raises(UserError):  # at the latest when the stream ends
                for _ in range(100):
                    source.read(0.01)

    tracemalloc.start()
    try:
        survives()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
