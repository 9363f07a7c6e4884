import csv
import json
import math
import socket
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import LslClock, ManualClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import gap_rows
from eeglab_desktop.sources.osc import OscSource
from eeglab_desktop.sources.osc_transport import Packet
from eeglab_desktop.sources.source import NotYet
from tests.support import free_port, wait_until
from tests.support.muse import MuseSender, bundle, counting, message, mind_monitor
from tests.support.reading import Reading
from tests.support.systems import wine_lacks


@pytest.fixture
def port():
    return free_port()


@pytest.mark.parametrize(("rate_hz", "forehead"), [(220, "Fp1"), (256, "AF7")])
def test_the_rate_is_told_from_the_pace_and_no_sample_is_missed(port, rate_hz, forehead):
    with Reading(f"osc://127.0.0.1:{port}") as reading, MuseSender(port, rate_hz) as sender:
        reading.wait_for(300)
    assert (reading.info.rate_hz, reading.info.channels[1].name) == (rate_hz, forehead)
    assert reading.samples[:300, 0].tolist() == list(range(300))
    assert sender.next_number >= 300


@pytest.mark.parametrize(
    ("first_hz", "first_s", "true_hz", "warned"),
    [
        (220, 2, 220, []),
        (256, 2, 256, []),
        (220, 2, 256, ["taken to send at 220 Hz, but has since kept a pace of 256 Hz"]),
        (256, 2, 220, ["taken to send at 256 Hz, but has since kept a pace of 220 Hz"]),
        (237, 6, 220, ["237 Hz, which no Muse has", "taken to send at 237 Hz, but has since kept a pace of 220 Hz"]),
    ],
)
def test_a_first_pace_that_misled_leaves_a_warning_and_a_dropout_leaves_none(first_hz, first_s, true_hz, warned):
    clock, waiting, rng, due = ManualClock(), [], np.random.default_rng(0), 0.0
    source = OscSource("osc://", clock)
    source._listener = SimpleNamespace(receive=lambda _: [waiting.pop() for _ in waiting.copy()], has_connection=False)
    reader = Reader(source, clock, DeviceSetup(source="osc://"))
    while (due := due + 12 / (first_hz if due < first_s else true_hz)) < 20:
        clock.sleep(max(0, due + rng.uniform(0, 0.003) - clock.now()))
        if not 8 < due < 9:
            waiting += [Packet(GOOD, clock.now(), ("127.0.0.1", 1), is_stamped=True)] * 12
        for _ in range(3):
            reader.pump(0)
    of_model = [warning for warning in reader.warnings.current if "forehead channels" in warning]
    assert (reader.info.rate_hz, len(of_model)) == (first_hz, len(warned))
    assert all(words in warning for words, warning in zip(warned, of_model, strict=True))


def test_museio_over_tcp_with_timestamps_drops_contact_and_battery(port):
    def packets(number):
        said = {
            0: [message("/muse/config", json.dumps({"eeg_output_frequency_hz": 220}))],
            30: [message("/muse/elements/horseshoe", 1.0, 2.0, 3.0, 4.0), message("/muse/batt", 7550, 3900, 3900, 25)],
            50: [message("/muse/acc/dropped_samples", 7)],
            140: [message("/muse/eeg/dropped_samples", 44)],
        }.get(number, [])
        return said + ([] if 96 <= number < 140 else [message("/muse/eeg", *counting(number), 1_700_000_000, number)])

    with Reading(f"osc://127.0.0.1:{port}") as reading, MuseSender(port, 220, packets=packets, count=300, tcp=True):
        reading.wait_for(256)
        health, contact = reading.health(), reading.contact()
    assert reading.samples.shape == (256, 4)
    assert (health.lost, health.lost_is_estimate, health.battery_percent) == (44, False, 75.5)
    assert contact.values == {"TP9": 0, "Fp1": 1, "Fp2": 2, "TP10": 2}
    assert 96 in gap_rows(reading.times, 220)


def test_mind_monitor_with_a_prefix_future_bundles_extra_channels_nan_and_markers(port):
    def packets(number):
        values = [*counting(number), 5.0, 6.0][: 6 if number < 100 else 5]
        values[2] = math.nan if number == 7 else values[2]
        sample = bundle(message("Person0/muse/eeg", *values), unix_time=time.time() + 3600)
        return [sample, *([message("/Marker/2", True)] if number == 20 else [])]

    with Reading(f"osc://127.0.0.1:{port}?rate=256") as reading, MuseSender(port, packets=packets, count=120):
        reading.wait_for(120)
    assert [channel.kind for channel in reading.info.channels] == ["eeg"] * 4 + ["aux"] * 2
    assert reading.samples[:, 0].tolist() == list(range(120))
    assert np.argwhere(np.isnan(reading.samples[:, :4])).tolist() == [[7, 2]]
    assert np.isnan(reading.samples[100:, 5]).all()
    assert "now sends 5 channels, not 6" in reading.notices[0]
    assert [marker.text for marker in reading.markers] == ["/Marker/2"]


def test_a_muses_motion_and_pulse_are_passed_on_whole(port):
    def packets(number):
        optics = [message("/muse/optics", *[float(number)] * (8 if number < 128 else 4))] * (number % 4 == 0)
        return optics + mind_monitor(number)

    with Reading(f"osc://127.0.0.1:{port}?rate=256") as reading, MuseSender(port, packets=packets, count=204):
        reading.wait_for(204)
    for name, rate_hz, unit, n_sent in (("Accelerometer", 52, "g", 39), ("Gyroscope", 52, "deg/s", 39)):
        info, samples = reading.sensor(name)
        assert (info.rate_hz, info.channels[0].unit) == (rate_hz, unit)
        assert (1024 * samples[:, 0]).tolist() == list(range(n_sent))
    assert (1024 * reading.sensor("Pulse")[1][:, 0]).tolist() == list(range(48))
    assert reading.sensor("Optics")[1].tolist() == [[number] * 8 for number in range(4, 128, 4)]
    assert reading.health().malformed == len(range(128, 204, 4))  # other channels never go under the old names


def test_a_second_sender_is_ignored_and_named(port):
    with Reading(f"osc://127.0.0.1:{port}?rate=256") as reading, MuseSender(port):
        reading.wait_for(24)
        with MuseSender(port, first=100_000, count=48) as intruder:
            intruder.join()
        reading.wait_for(reading.health().n_samples + 150)
    assert reading.samples[:, 0].tolist() == list(range(len(reading.samples)))
    assert "second sender" in reading.notices[0]


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS has only one loopback address")
@wine_lacks("a second loopback address: it sends from 127.0.0.1 whatever was bound")
def test_another_computer_is_never_taken_even_when_the_first_is_silent(port):
    with Reading(f"osc://127.0.0.1:{port}?rate=256") as reading, socket.socket(type=socket.SOCK_DGRAM) as other:
        with MuseSender(port, count=24):
            reading.wait_for(24)
        other.bind(("127.0.0.2", 0))
        other.sendto(GOOD, ("127.0.0.1", port))
        wait_until(lambda: reading.health().state == "silent")
    assert len(reading.samples) == 24
    assert "127.0.0.2" in reading.notices[0]


def test_a_burst_too_short_to_show_its_rate_is_still_kept(port):
    with Reading(f"osc://127.0.0.1:{port}") as reading, MuseSender(port, count=36):
        reading.wait_for(36)
        assert "taken to be 256 Hz" in wait_until(lambda: reading.notices)[0]


def test_a_port_in_use_says_so(port):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", port))
        with Reading(f"osc://127.0.0.1:{port}") as reading:
            assert reading.health().state == "failed"
            assert f"UDP port {port} is in use" in reading.health().message


def test_listening_is_on_loopback_unless_a_host_is_given(port):
    with Reading(f"osc://:{port}") as reading:
        assert reading.source._listener._udp.getsockname() == ("127.0.0.1", port)


GOOD = message("/muse/eeg", 1.0, 2.0, 3.0, 4.0)
VALID = [GOOD, bundle(GOOD, bundle(GOOD)), message("/muse/config", "{}"), message("/muse/batt", 1, 2, 3, 4)]
VALID += [message("/muse/elements/horseshoe", 1.0, 1.0, 1.0, 1.0), message("/muse/eeg/dropped_samples", 1)]
ARGUMENT = st.one_of(st.floats(width=32), st.integers(-(2**62), 2**62), st.text("[{1", max_size=9), st.none())
PATH = st.sampled_from(["/muse/eeg", "/muse/config", "/muse/batt", "/x/horseshoe", "/muse/eeg/dropped_samples"])
MALFORMED = st.one_of(
    st.binary(max_size=60),
    st.builds(
        lambda p, at, new, cut: (p[:at] + new + p[at + len(new) :])[:cut],
        st.sampled_from(VALID),
        st.integers(0, 80),
        st.binary(max_size=4),
        st.integers(0, 120),
    ),
    st.builds(lambda path, values: message(path, *values), PATH, st.lists(ARGUMENT, max_size=20)),
    st.just(b"#bundle\0" + bytes(8) + b"\xff\xff\xff\xfc"),
)


@pytest.mark.parametrize("tcp", [False, True])
def test_malformed_packets_neither_crash_nor_hang_nor_pile_up(port, tcp):
    source = OscSource(f"osc://127.0.0.1:{port}?rate=256", LslClock())
    with pytest.raises(NotYet):
        source.open()
    with MuseSender(port, count=0, tcp=tcp) as sender:
        sender.send(GOOD)
        wait_until(lambda: source.read(0.01))

        @given(st.lists(MALFORMED, max_size=30))
        def survives(packets):
            for packet in [*packets, message("/muse/eeg", 12345.0, 2.0, 3.0, 4.0)]:
                sender.send(packet)
            wait_until(lambda: (chunk := source.read(0.01)) and 12345 in chunk.samples[:, 0])
            assert not source._bursts

        survives()
    source.close()


def test_a_sample_that_is_cut_short_is_counted_not_padded(port):
    with Reading(f"osc://127.0.0.1:{port}?rate=256") as reading, MuseSender(port, count=0) as sender:
        for packet in (GOOD, GOOD[:-2], GOOD[:-4], GOOD):
            sender.send(packet)
        reading.wait_for(2)
    assert reading.samples.tolist() == [[1, 2, 3, 4]] * 2
    assert reading.health().malformed == 2


def test_an_impossible_tcp_length_drops_the_connection_not_the_reader(port):
    with Reading(f"osc://127.0.0.1:{port}?rate=256") as reading:
        with socket.create_connection(("127.0.0.1", port), timeout=30) as connection:
            connection.sendall(b"\x7f\xff\xff\xff")
            assert connection.recv(1) == b""
        with MuseSender(port, count=24, tcp=True):
            reading.wait_for(24)


def test_the_real_museio_capture(port, shared_data):
    path = shared_data / "formats/museio/museplayer/muselabtestoutput.csv"
    with path.open(encoding="utf-8") as file:
        rows = list(csv.reader(file, quotechar="'", skipinitialspace=True))

    def typed(cell):
        return int(cell) if cell.isdigit() else float(cell) if cell.lstrip("-")[:1].isdigit() else cell

    packets = [(float(row[0]) - float(rows[0][0]), message(row[1], *map(typed, row[2:]))) for row in rows]
    with Reading(f"osc://127.0.0.1:{port}") as reading, MuseSender(port, count=0) as sender:
        start = time.monotonic()
        for offset, packet in packets:
            time.sleep(max(0, start + offset - time.monotonic()))
            sender.send(packet)
        reading.wait_for(6789)
        health, contact = reading.health(), reading.contact()
    sent = np.array([row[2:] for row in rows if row[1] == "/muse/eeg"], np.float32)
    assert np.array_equal(reading.samples, sent)
    assert (reading.info.rate_hz, health.malformed, contact.kind) == (220, 0, "grade")
    assert health.rate_hz == pytest.approx(220, abs=2)
    info, motion = reading.sensor("Accelerometer")
    eeg_rows = [number for number, row in enumerate(rows) if row[1] == "/muse/eeg"]
    milli_g = np.array([row[2:] for row in rows[eeg_rows[0] : eeg_rows[-1]] if row[1] == "/muse/acc"], float)
    assert info.rate_hz == 50
    assert motion[: len(milli_g)] == pytest.approx(milli_g / 1000, abs=1e-6)
    assert 70 < health.battery_percent < 80
