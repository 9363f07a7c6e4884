"""The acceptance test, shortened, on equipment with planted faults."""

import contextlib
import getpass
import os
import select
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eeglab_desktop.audio.player import SilentPlayer
from eeglab_desktop.cli.acceptance import acceptance
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import DEVICE, Marker
from eeglab_desktop.doctor.acceptance import disk, running, sound, trigger
from eeglab_desktop.doctor.acceptance.page import save_page
from eeglab_desktop.doctor.acceptance.plan import FULL, Lengths, acceptance_plan
from eeglab_desktop.doctor.acceptance.running import AcceptanceTest, Cancelled, Options
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.station.station import Station
from tests.support import wait_until
from tests.support.in_process import command

BRIEF = Lengths(n_trials=6, rest_s=0.5, n_long_tones=2, n_syncs=2)
WITH_ALPHA = replace(BRIEF, rest_s=12)


class Amplifier(SimulatedParticipant):
    """Passes for a real headset. `spoil` changes each chunk, given the seconds since the start."""

    def __init__(self, clock, spoil=lambda chunk, _: chunk, **info):
        super().__init__("sim:muse", clock)
        self._spoil, self._changes = spoil, info

    def open(self):
        return replace(super().open(), simulated=False, **self._changes)

    def read(self, timeout_s):
        chunk = super().read(timeout_s)
        return chunk and self._spoil(replace(chunk, sensors=()), chunk.arrival - self._start)


class Headphones(SilentPlayer):
    """Passes for a sound device, and keeps the side that it last played on."""

    name, silent, underruns, side = "Ann's headphones", False, 0, ""

    def play(self, clip):
        self.side = sound.SIDES[np.abs(clip.samples).max(axis=0).argmax()]
        return replace(super().play(clip), onset_from="DAC time", underruns=self.underruns)


@pytest.fixture
def bench(monkeypatch):
    with contextlib.ExitStack() as stack:

        def connect(make=Amplifier, *, real_time=False, pulse_input="", **settings):
            station = Station(Settings.load().model_copy(update=settings), None if real_time else ManualClock(100))
            stack.callback(station.close)
            monkeypatch.setattr("eeglab_desktop.station.headset.make_source", lambda _, clock: make(clock))
            station.connect(DeviceSetup(source="sim:muse", pulse_input=pulse_input))
            station.advance(0.1) if not real_time else wait_until(lambda: not station.headset.why_no_eeg())
            station.equipment.player = None if real_time else Headphones(station.clock)
            return station

        yield connect


def accept(station, folder, hear=lambda side: side, **options):
    def watch(status):
        if status.choices:
            test.answer(status, hear(station.equipment.player.side) if "Left" in status.choices else status.choices[0])

    test = AcceptanceTest(station, folder, Options(**{"is_worn": True, "lengths": BRIEF} | options), watch)
    return test.run()


def named(result, state):
    return {line.name: line.text for lines in result.sections.values() for line in lines if line.state == state}


def test_good_equipment_passes_what_was_measured_and_leaves_nothing_behind(bench, tmp_path):
    station = bench(lambda clock: Amplifier(clock, name=f"{getpass.getuser()} <b> in {Path.home()}"))
    result = accept(station, tmp_path, lengths=WITH_ALPHA)
    assert named(result, "failed") == {}
    assert set(named(result, "not tested")) == {"Delay", "Pulses", "Bytes sent", "Codes back", "Marker delay"}
    assert (list(tmp_path.iterdir()), station.busy, station.study, Settings.load().last_session) == ([], "", None, "")
    page = save_page(result, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "256.00 Hz arrive" in page and "&lt;name&gt; &lt;b&gt; in &lt;home&gt;" in page
    assert not [word for word in ("Ann", str(Path.home()), str(tmp_path), "http", "src=") if word in page]


def with_af7(change):
    def spoil(chunk, _):
        samples = chunk.samples.copy()
        samples[:, 1] = change(samples[:, 1], chunk.times)
        return replace(chunk, samples=samples)

    return spoil


def with_short_holes(chunk, seconds):
    """Two samples go missing every three seconds: too few for a gap, or to show in the rate."""
    kept = slice(2 * (round(10 * seconds) % 30 == 15), None)
    return replace(chunk, samples=chunk.samples[kept], times=chunk.times[kept])


@pytest.mark.parametrize(
    ("fault", "failures"),
    [
        ({"rate_hz": 250}, {"Rate": "256.00 Hz arrive, and 250 Hz"}),
        ({"spoil": lambda chunk, s: None if 4.05 < s < 4.55 else chunk}, {"Loss": "128 of", "Gaps": "0.50 s"}),
        (
            {"spoil": lambda chunk, s: replace(chunk, times=chunk.times + 0.06 * (round(10 * s) % 2))},
            {"Jitter": "within 60.0 ms"},
        ),
        ({"spoil": with_short_holes}, {"Loss": "known to be lost"}),
        ({"spoil": lambda c, _: replace(c, samples=c.samples[:, [0, 1, 1, 3]])}, {"Channels": "AF8 of AF7"}),
        ({"spoil": with_af7(lambda uv, _: 0 * uv)}, {"Channels": "flat: AF7"}),
        ({"spoil": lambda chunk, _: replace(chunk, samples=chunk.samples / 1000)}, {"Channels": "cannot be EEG"}),
        ({"spoil": with_af7(lambda uv, t: uv + 100 * np.sin(2 * np.pi * 60 * t))}, {"Mains": "at 60 Hz in AF7"}),
    ],
)
def test_a_headsets_fault_fails_its_own_lines_and_no_other(bench, tmp_path, fault, failures):
    failed = named(accept(bench(lambda clock: Amplifier(clock, **fault)), tmp_path), "failed")
    assert set(failed) == set(failures), failed
    assert all(words in failed[name] for name, words in failures.items()), failed


def test_underruns_swapped_sides_no_alpha_and_a_full_disk_fail(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(Amplifier, "close_eyes", lambda *_: None)
    monkeypatch.setattr(disk, "free_bytes", lambda _: 250e6)
    monkeypatch.setattr(disk, "_SYNC_LIMIT_S", 0.0)
    station = bench(trigger_port=str(tmp_path / "no box"))
    station.equipment.player.underruns = 1
    failed = named(accept(station, tmp_path, hear={"Left": "Right", "Right": "Left"}.get, lengths=WITH_ALPHA), "failed")
    assert set(failed) == {"Alpha", "Underruns", "Left and right", "Bytes sent", "Room", "Speed"}
    assert "2 of 2 trials" in failed["Underruns"] and "Turn the headphones round" in failed["Left and right"]


def test_a_recording_that_comes_back_short_fails(bench, tmp_path, monkeypatch):
    def record_and_cut(*arguments, record=running.record):
        part = (run := record(*arguments)).recorded.folder / "part-01.xdf"
        os.truncate(part, part.stat().st_size // 2)
        return run

    monkeypatch.setattr(running, "record", record_and_cut)
    assert set(named(accept(bench(), tmp_path), "failed")) == {"Read back"}


def test_a_headset_that_dies_ends_the_test_with_failures(bench, tmp_path):
    station = bench(lambda clock: Amplifier(clock, lambda chunk, s: chunk if s < 8 else None))
    result = accept(station, tmp_path)
    assert "No EEG for" in named(result, "failed")["Trials"] and "Gaps" in named(result, "failed")
    assert {"Rate", "Channels", "Alpha"} <= set(named(result, "not tested"))


def test_the_command_takes_a_pulse_input(monkeypatch):
    def refuse(station, *_):
        raise UserError(f"Pulses on {station.headset.reader.setup.pulse_input}.")

    monkeypatch.setattr(running, "AcceptanceTest", refuse)
    with pytest.raises(UserError, match="Pulses on TP10"):
        acceptance.main(["--source", "sim:muse", "--pulse-input", "TP10"], standalone_mode=False)


def test_stand_ins_are_named_and_pass_nothing(bench, tmp_path):
    station = bench(lambda clock: SimulatedParticipant("sim:muse", clock))
    station.equipment.close_player()
    result = accept(station, tmp_path)
    assert set(named(result, "passed")) == {"Room", "Speed", "Read back", "Trials"}
    assert "simulated" in named(result, "not tested")["Rate"] and "silent player" in " ".join(result.cautions)
    assert (result.to_json()["ok"], result.to_json()["complete"]) == (True, False)


def test_no_session_starts_meanwhile_and_cancelling_leaves_nothing(bench, tmp_path):
    def watch(status):
        test.answer(status, "Skip")
        if status.title == "Recording: tones" and list(tmp_path.rglob("*.xdf")):
            assert station.why_not_ready() == "Wait for the acceptance test to end."
            test.cancel()

    test = AcceptanceTest(station := bench(), tmp_path, Options(), watch)
    with pytest.raises(Cancelled):
        test.run()
    assert (list(tmp_path.iterdir()), station.busy) == ([], "")
    with pytest.raises(UserError, match="cannot write"):
        accept(station, tmp_path / "missing")


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in needs Linux's pseudo-terminals")
def test_bytes_from_a_serial_port_come_back_as_the_amplifiers_markers(bench, tmp_path, monkeypatch):
    def with_triggers(chunk, _):
        codes = os.read(box, 64) if select.select([box], [], [], 0)[0] else b""
        stuck = [code & ~2 for code in codes]  # the second line is dead
        return replace(chunk, triggers=tuple((0, f"Stimulus/S{code:3}") for code in stuck if code))

    def three_rests(*arguments, **options):
        plan = acceptance_plan(*arguments, **options)
        return plan.model_copy(update={"items": (plan.items[0].model_copy(update={"duration_s": 0.2}),) * 3})

    monkeypatch.setattr(running, "acceptance_plan", three_rests)
    monkeypatch.setattr(trigger, "_REACH_S", 60)
    box, port = os.openpty()
    with open(box, "rb"), open(port, "rb"):  # noqa: PTH123 - closes them
        station = bench(lambda clock: Amplifier(clock, with_triggers), real_time=True, trigger_port=os.ttyname(port))
        result = accept(station, tmp_path, is_worn=False, is_wired=True)
        station.disconnect()
    sent, codes, _ = result.sections["Trigger"]
    assert sent.found.startswith("The port took all")
    assert codes.state == "failed" and "For code 2" in codes.found


@pytest.mark.parametrize(
    ("late_s", "back", "is_wired", "states"),
    [
        (0, lambda n: Marker(n + 0.001, f"S{n:3}", DEVICE), False, ("passed", "passed", "passed")),
        (0.004, lambda n: Marker(n, str(n), "amplifier"), True, ("failed", "passed", "passed")),
        (0, lambda n: Marker(n + 0.03, str(n), DEVICE), True, ("passed", "passed", "failed")),
        (0, lambda n: Marker(n + 0.005 * (-1) ** n, str(n), DEVICE), True, ("passed", "passed", "failed")),
        (0, lambda n: Marker(n, str(n & 127), DEVICE), False, ("passed", "failed", "passed")),
        (0, lambda n: Marker(n, f"our own {n}"), True, ("passed", "failed", "not tested")),
        (0, lambda n: Marker(n, f"our own {n}"), False, ("passed", "not tested", "not tested")),
    ],
)
def test_late_bytes_late_markers_a_dead_eighth_line_and_a_dead_cable(late_s, back, is_wired, states):
    codes = range(1, len(acceptance_plan(FULL, is_worn=True, has_sound=True).items) + 1)
    events = [
        {"event": kind, "time": n, "code": n, "late_s": late_s} for n in codes for kind in ("trial_start", "trigger")
    ]
    assert tuple(line.state for line in trigger.trigger_lines(events, [*map(back, codes)], 1000, is_wired)) == states


def test_a_coarse_interface_and_a_late_or_wandering_sound_fail():
    def device(host_api, onset_from):
        return sound.device_line([{"event": "sound", "host_api": host_api}, {"event": "", "onset_from": onset_from}])

    lines = [device("Windows WASAPI", "DAC time"), device("MME", "DAC time"), device("ALSA", "stream latency")]
    lines += [sound.cable_line(0.4, 0.2), sound.cable_line(-25, 0.2), sound.cable_line(0.4, 6)]
    assert [line.state for line in lines] == ["passed", "failed", "failed"] * 2


def test_the_command_writes_the_page_and_lists_the_lines(tmp_path, monkeypatch):
    monkeypatch.setattr("eeglab_desktop.doctor.acceptance.plan.SHORT", Lengths(n_trials=1, n_long_tones=1, n_syncs=1))
    monkeypatch.chdir(tmp_path)
    result = command("acceptance", "--source", "sim:muse", "--short")
    assert list(tmp_path.iterdir()) == [Path(result["report"])] and not result["complete"]
    assert {check["name"]: check["state"] for check in result["checks"]}["Read back"] == "passed"


@pytest.mark.parametrize(("gain", "state", "words"), [(1, "passed", "ms after"), (0, "failed", "found: 0 of")])
def test_pulses_at_the_amplifier_give_the_sounds_delay(bench, tmp_path, gain, state, words):
    class PulsingCard(Headphones):
        def play(self, clip):
            frames = tuple(round(at_s * clip.rate_hz) for at_s in clip.pulses_s)
            playback = replace(super().play(clip), pulse_frames=frames)
            edges.extend(playback.onset + np.array(playback.pulses_s) + 0.03)
            return playback

    def add_pulses(uv, times):
        since_s = times[:, None] - edges
        return uv + gain * 5000 * ((since_s >= 0) & (since_s < 0.01)).any(axis=1)

    edges = []
    station = bench(lambda clock: Amplifier(clock, with_af7(add_pulses)), pulse_input="AF7")
    station.equipment.player = PulsingCard(station.clock)
    (line,) = [line for line in accept(station, tmp_path, is_worn=False).sections["Sound"] if line.name == "Pulses"]
    assert line.state == state and words in line.found
    assert not gain or float(line.found.split(" ms after")[0].split()[-1]) == pytest.approx(30, abs=4)
