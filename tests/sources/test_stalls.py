"""The program is suspended while a headset goes on sending. pyxdf reads what was stored."""

import json
import signal
import socket
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pylsl
import pytest
import pyxdf

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import gap_rows
from eeglab_desktop.sources import osc_transport
from eeglab_desktop.sources.registry import make_source
from eeglab_desktop.study.xdf import Part, PartWriter
from eeglab_desktop.system import sockets
from tests.support import free_port, start_listening, wait_until
from tests.support.muse import MuseSender, counting, message, mind_monitor
from tests.support.recorder import RdaServer, data, started
from tests.support.systems import IS_WINDOWS, windows_lacks

STALL_S = 20


def stored(path):
    """Each sample's own number and its time."""
    eeg = pyxdf.load_xdf(path)[0][0]
    return eeg["time_series"][:, 0].astype(float), eeg["time_stamps"]


def play(path, reader, send, *, stall_from=6, seconds=28):
    """Sends bursts of 12 samples at 256 Hz, each up to 10 ms late, and does not read during the stall."""
    clock, queue, rng = reader.clock, reader.subscribe(), np.random.default_rng(0)
    n_unread = 0
    for first in range(0, seconds * 256, 12):
        clock.sleep(max(0, (first + 11) / 256 + rng.uniform(0, 0.01) - clock.now()))
        send(range(first, first + 12))
        n_unread += 1
        if not stall_from < clock.now() < stall_from + STALL_S:
            for _ in range(3 * n_unread):
                reader.pump(0)
            n_unread = 0
    reader.stop()
    writer = PartWriter(path, reader.info)
    writer.write([queue.get() for _ in range(queue.qsize())])
    writer.close()
    return first + 12


def check(path, reader, n_sent, miscount=0):
    """Returns how many samples are missing."""
    numbers, times = stored(path)
    assert np.abs(times - numbers / 256).max() < 0.05
    assert np.abs(Part(path).read().times - numbers / 256).max() < 0.05
    assert gap_rows(times, 256).tolist() == gap_rows(numbers / 256, 256).tolist()
    assert len(numbers) + reader.health().lost == pytest.approx(n_sent, abs=miscount)
    return n_sent - len(numbers)


def check_motion(path):
    (motion,) = (each for each in pyxdf.load_xdf(path)[0] if each["info"]["name"] == ["Accelerometer"])
    errors_s = motion["time_stamps"] - 1024 * motion["time_series"][:, 0] / 52
    assert np.abs(errors_s).max() < 0.1  # its threes wait for the EEG's next burst


def only_eeg(number):
    return [message("/muse/eeg", *counting(number))]


@pytest.mark.parametrize(
    ("has_stamps", "is_cramped", "packets"),
    [(True, True, only_eeg), (True, True, mind_monitor), (False, True, only_eeg), (False, False, mind_monitor)],
)
def test_osc_keeps_its_times_and_counts_its_losses(tmp_path, monkeypatch, has_stamps, is_cramped, packets):
    """The socket and its overflow are real. The system's stamps are moved to the test's clock, or taken away."""
    if is_cramped and sys.platform != "linux":
        pytest.skip("only Linux counts the packets that it drops")
    clock, port, sent_at = ManualClock(), free_port(), {}

    def receive(udp, largest):
        datagram = sockets.receive_datagram(udp, largest)
        assert datagram.unix_time or IS_WINDOWS
        if not has_stamps:
            return sockets.Datagram(datagram.content, datagram.sender)
        return replace(datagram, unix_time=sent_at[datagram.content])

    def send(numbers):
        for packet in (packet for number in numbers for packet in packets(number)):
            sent_at.setdefault(packet, clock.now())
            sender.sendto(packet, ("127.0.0.1", port))

    monkeypatch.setattr(osc_transport, "receive_datagram", receive)
    monkeypatch.setattr(osc_transport, "time", type("Date", (), {"time": clock.now}))
    if is_cramped:
        monkeypatch.setattr(sockets, "_BUFFER_SIZES", (2**17,))
    reader = Reader(make_source(f"osc://127.0.0.1:{port}?rate=256", clock), clock, DeviceSetup(source="stalled"))
    reader.pump(0)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        n_sent = play(tmp_path / "part.xdf", reader, send)
    is_counted = has_stamps and packets is only_eeg
    n_missing = check(tmp_path / "part.xdf", reader, n_sent, miscount=0 if is_counted else 4)
    assert n_missing > 256 or not is_cramped
    if packets is mind_monitor:
        check_motion(tmp_path / "part.xdf")


def test_osc_by_tcp_keeps_the_sensors_times_when_its_backlog_comes_in_pieces(tmp_path):
    def send(numbers):
        for packet in (packet for number in numbers for packet in mind_monitor(number)):
            waiting.extend(len(packet).to_bytes(4, "big") + packet)
        if not 6 < clock.now() < 6 + STALL_S:  # till then, the sender's own buffer holds it
            for start in range(0, len(waiting), 2**15):
                connection.sendall(waiting[start : start + 2**15])
                reader.source._receive(0)
                clock.sleep(0.04 * (start > 0))  # reading a backlog takes time
            waiting.clear()

    clock, port, waiting = ManualClock(), free_port(), bytearray()
    reader = Reader(make_source(f"osc://127.0.0.1:{port}?rate=256", clock), clock, DeviceSetup(source="stalled"))
    reader.pump(0)
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        reader.pump(0)
        n_sent = play(tmp_path / "part.xdf", reader, send)
    assert check(tmp_path / "part.xdf", reader, n_sent) == 0
    check_motion(tmp_path / "part.xdf")


def test_rda_keeps_its_times(tmp_path):
    def send(numbers):
        server.send(data(1 + numbers[0] // 12, np.array(numbers)[:, None]))

    with RdaServer() as server:
        reader = Reader(make_source(server.address, clock := ManualClock()), clock, DeviceSetup(source="stalled"))
        reader.pump(0)
        server.accept()
        server.send(started(["Cz"], rate_hz=256, resolution=1.0))
        n_sent = play(tmp_path / "part.xdf", reader, send)
    assert check(tmp_path / "part.xdf", reader, n_sent) == 0
    assert any("held up for 20 s" in warning for warning in reader.warnings.current)


@windows_lacks("a signal that suspends a program")
def test_a_recording_that_is_ended_while_it_is_suspended_keeps_what_waited(tmp_path):
    port, options = free_port(), ("--study", tmp_path, "--participant", "P01", "--json")
    with (
        start_listening("record", "--source", f"osc://127.0.0.1:{port}?rate=256", *options) as process,
        MuseSender(port) as sender,
    ):
        wait_until(lambda: any(path.stat().st_size > 12_000 for path in tmp_path.rglob("*.xdf")))
        process.send_signal(signal.SIGSTOP)
        time.sleep(8)
        n_sent = sender.next_number
        process.send_signal(signal.SIGTERM)
        process.send_signal(signal.SIGCONT)
        result = json.loads(process.communicate(timeout=60)[0])
    numbers, times = stored(Path(result["session"], "part-01.xdf"))
    errors_s = times - (sender.started + pylsl.local_clock() - time.monotonic() + numbers / 256)
    assert np.median(np.abs(errors_s[len(errors_s) // 2 :])) < 0.05  # on a busy computer the sender is late at times
    has_room = sys.platform == "linux" and int(Path("/proc/sys/net/core/rmem_max").read_text(encoding="ascii")) >= 2**21
    assert numbers[: n_sent - 256].tolist() == list(range(n_sent - 256)) or not has_room
