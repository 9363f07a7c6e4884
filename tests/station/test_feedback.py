"""Feedback, on a simulated participant into whose EEG a rhythm is planted."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from eeglab_desktop.audio.crossfade import SecondSound
from eeglab_desktop.audio.library import scan_folder, synthetic_clip
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol, parse_protocol
from eeglab_desktop.sources.simulator import SimulatedParticipant
from eeglab_desktop.station.preflight import check_files, check_station
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.unfinished_sessions import latest_unfinished
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import read_sensors
from tests.support.bids import read_physio
from tests.support.studies import noise, planted_study

POWER = {"kind": "power", "electrodes": ["TP9", "tp10"], "window_s": 1, "smooth_s": 0.2}
REST = {"kind": "rest", "name": "rest", "seconds": 9, "fixation_s": 0}
VALUE, TRUE, SHOWN, SHAM, ARTEFACT, LOST = range(6)


@pytest.fixture(scope="module")
def tones(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tones")
    for name, hz in (("happy", 1000), ("sad", 250)):
        (folder / name).mkdir()
        soundfile.write(folder / name / f"{name}.wav", 0.9 * np.sin(2 * np.pi * hz * np.arange(64000) / 8000), 8000)
    return scan_folder(folder)


def plan_of(library, feedback, *before, seed=0, **block):
    listen = {"kind": "listen", "stimuli": [{"folder": "happy"}], "feedback": "f", "fixation_s": 1, **block}
    document = {"name": "test", "feedback": [{"name": "f", **feedback}], "blocks": [*before, listen]}
    return make_plan(parse_protocol(document, "test"), library, seed, "P01").plan


class Lab:
    """`alpha_uv(times)` is the amplitude of the 10 Hz rhythm at each electrode. While `is_silent`, no EEG comes.

    With a `background` generator, the rhythm lies on white noise in place of the simulated EEG.
    """

    def __init__(self, folder, monkeypatch, stack):
        self.study, self._stack = Study.open_or_create(folder / "study"), stack
        self.alpha_uv, self.is_silent, read = lambda times: 0.0, False, SimulatedParticipant.read

        self.background = None

        def planted(source, timeout_s):
            if not (chunk := read(source, timeout_s)) or self.is_silent:
                return None
            times = chunk.times[:, None]
            rhythm = self.alpha_uv(times) * np.sin(2 * np.pi * 10 * times)
            eeg = 10 * self.background.standard_normal(chunk.samples.shape) if self.background else chunk.samples
            return replace(chunk, samples=(eeg + rhythm).astype(np.float32))

        monkeypatch.setattr(SimulatedParticipant, "read", planted)
        self.connect()

    def connect(self, start=0.0):
        self.station = self._stack.enter_context(contextlib.closing(Station(Settings(), ManualClock(start))))
        self.station.choose(self.study, "P01")
        self.station.connect(DeviceSetup(source="sim:muse", delay_ms=0), keep_from_start=True)
        self.wait(1.2)

    def wait(self, seconds):
        for _ in range(round(seconds / 0.2)):
            self.station.advance(0.2)

    def until(self, phase):
        for _ in range(1000):
            if self.station.session.runner.step.phase == phase:
                return self.station.session.runner.step
            self.wait(0.2)
        raise AssertionError(f"The session never came to {phase}")

    def finish(self):
        self.until("done")
        self.station.end_session()
        (self.session,) = self.study.sessions("P01")

    def rows(self, trial):
        (stream,) = [s for s in read_sensors(self.session.part_path(trial.part))[0] if s.info.kind == "Feedback"]
        inside = (stream.times >= trial.start) & (stream.times < trial.end)
        return stream.times[inside], stream.samples[inside]

    def lines(self, event):
        return [line for line in self.session.events() if line["event"] == event]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    with contextlib.ExitStack() as stack:
        yield Lab(tmp_path, monkeypatch, stack)


def test_real_feedback_follows_a_planted_rhythm_and_both_levels_reach_bids(lab, tones, tmp_path):
    def swell(times):
        return 15 + 15 * np.sin(2 * np.pi * times / 4)

    lab.alpha_uv = swell
    lab.station.start_session(plan_of(tones, POWER | {"baseline": "rest", "sham_percent": 50}, REST, repeats=4))
    lab.finish()
    rest, *trials = lab.session.trials()
    assert sorted(trial.answers["feedback"] for trial in trials) == ["real", "real", "sham", "sham"]
    at_rest = lab.rows(rest)[1][:, VALUE]
    ends = np.nanmean(at_rest) + np.nanstd(at_rest) * np.array([-2, 2])
    for trial, line in zip(trials, lab.lines("feedback"), strict=True):
        times, rows = lab.rows(trial)
        assert np.corrcoef(swell(times - 0.6), rows[:, TRUE])[0, 1] > 0.8  # half a window and the smoothing later
        is_sham = trial.answers["feedback"] == "sham"
        assert np.array_equal(rows[:, SHOWN], rows[:, TRUE]) != is_sham and set(rows[:, SHAM]) == {is_sham}
        assert line["trial"] == trial.number and line["ends"] == pytest.approx(ends, abs=1e-3)

    export_bids(lab.study, tmp_path / "bids")
    sidecar, _, table = read_physio(tmp_path / "bids", "feedbackf")
    assert sidecar["SamplingFrequency"] == pytest.approx(5)
    shown = table[:, sidecar["Columns"].index("shown_level")]
    expected = np.concatenate([lab.rows(trial)[1] for trial in trials])
    np.testing.assert_allclose(shown[np.isfinite(shown)], expected[np.isfinite(expected[:, VALUE]), SHOWN], atol=1e-6)
    events = next((tmp_path / "bids").rglob("*_events.tsv")).read_text(encoding="utf-8")
    assert events.count("\tsham") == events.count("\treal") == 2


def test_a_sham_is_the_same_whatever_the_eeg_does(tmp_path, monkeypatch, tones):
    rows = []
    for alpha_uv in (0, 30):
        with contextlib.ExitStack() as stack, monkeypatch.context() as patch:
            lab = Lab(tmp_path / str(alpha_uv), patch, stack)
            lab.alpha_uv = lambda times, size=alpha_uv: size
            lab.station.start_session(plan_of(tones, POWER | {"ends": [15, 25], "sham_percent": 100}))
            lab.finish()
            rows.append(lab.rows(lab.session.trials()[0])[1])
    np.testing.assert_array_equal(rows[0][:, SHOWN], rows[1][:, SHOWN])
    assert np.ptp(rows[0][:, SHOWN]) > 0.2 and rows[0][:, TRUE].mean() + 0.4 < rows[1][:, TRUE].mean()
    assert np.nanmedian(rows[1][:, VALUE]) == pytest.approx(10 * np.log10(30**2 / 2), abs=1)


@pytest.mark.parametrize("invert", [False, True])
def test_asymmetry_is_the_right_side_less_the_left(lab, tones, invert):
    lab.alpha_uv = lambda times: np.array([30, 0, 0, 60])
    sides = {"kind": "asymmetry", "left": ["TP9"], "right": ["TP10"], "ends": [-1, 1], "limit_uv": 100}
    lab.station.start_session(plan_of(tones, sides | {"invert": invert}))
    lab.finish()
    rows = lab.rows(lab.session.trials()[0])[1]
    assert np.nanmedian(rows[:, VALUE]) == pytest.approx(np.log(4), abs=0.2)
    assert rows[-1, SHOWN] == pytest.approx(0 if invert else 1, abs=0.05)
    assert any("beyond one end" in warning for warning in lab.session.warnings())


def test_artefacts_and_lost_eeg_hold_the_level_and_are_recorded_as_such(lab, tones):
    lab.station.start_session(plan_of(tones, POWER | {"ends": [0, 40]}))
    lab.until("playing")
    lab.wait(1)
    lab.alpha_uv = lambda times: 500
    lab.wait(4)
    assert "TP9: too large" in " ".join(lab.station.alarms())
    lab.is_silent = True
    lab.wait(2)
    recorded, (lab.session,) = lab.station.end_session(), lab.study.sessions("P01")
    rows = lab.rows(lab.session.trials()[0])[1]
    assert rows[8:26, ARTEFACT].all() and rows[-5:, LOST].all() and not rows[-5:, ARTEFACT].any()
    assert np.isnan(rows[8:, VALUE]).all() and np.ptp(rows[8:, SHOWN]) == 0 < np.ptp(rows[:5, SHOWN])
    assert any("without a value for over half" in warning for warning in recorded.warnings)


def test_a_resumed_session_has_its_baseline_and_replays_an_earlier_real_trial(lab, tones):
    plans = (
        plan_of(tones, POWER | {"baseline": "rest", "sham_percent": 50}, REST, repeats=2, seed=n) for n in range(9)
    )
    lab.station.start_session(next(plan for plan in plans if plan.items[2].feedback.sham))
    for phase in ("playing", "fixation", "playing"):
        lab.until(phase)
    lab.wait(1)
    lab.station.close()
    journal = lab.study.sessions("P01")[0].journal_path
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join(lines[: 1 + max(n for n, line in enumerate(lines) if b"trial_start" in line)]))
    lab.connect(start=500.0)
    lab.station.resume_session(latest_unfinished(lab.study, "P01"))
    lab.finish()
    _, real, sham = [trial for trial in lab.session.trials() if trial.counts]
    first, second = lab.lines("feedback")
    assert (sham.part, second["ends"], second["course_from"]) == (2, first["ends"], real.number)
    np.testing.assert_allclose(lab.rows(sham)[1][:39, SHOWN], lab.rows(real)[1][:39, SHOWN], atol=1e-3)


@pytest.mark.parametrize("fault", ["artefacts", "skipped"])
def test_a_rest_that_gives_no_baseline_is_run_again(lab, tones, fault):
    lab.alpha_uv = lambda times: 500
    lab.station.start_session(plan_of(tones, POWER | {"baseline": "rest"}, REST))
    if fault == "skipped":
        lab.station.session.skip()
    assert "has no baseline" in lab.until("paused").problem
    lab.alpha_uv = lambda times: 0
    lab.station.session.resume()
    lab.finish()
    assert [trial.stimulus for trial in lab.session.trials() if trial.counts] == ["rest", "happy"]


@pytest.mark.parametrize(("answers", "keys"), [((1, 5), {}), (("sad", "happy"), {"towards": "happy"})])
def test_a_model_gives_the_value_and_a_resumed_session_insists_on_it(lab, tones, tmp_path, answers, keys):
    plan = plan_of(tones, {"kind": "model", "target": "answer", "smooth_s": 0, **keys})
    with pytest.raises(UserError, match="needs a model of 'answer', and P01 has none"):
        lab.station.start_session(plan)
    assert not lab.study.sessions("P01")
    lab.background = rng = np.random.default_rng(0)
    songs = [(f"song {n}", answers[n % 2], noise(rng, 6, 20 * (n % 2))) for n in range(16)]
    request = Request("P02", "answer", "bandpower", as_classes=bool(keys), permutations=99, compare=False)
    model = calibrate(planted_study(tmp_path / "other", [songs], participant="P02"), request).model
    lab.study.models_folder("P01").mkdir(exist_ok=True)
    model.save(own := lab.study.models_folder("P01") / "mine.model")
    lab.wait(model.window_s)
    lab.station.start_session(plan)
    lab.until("playing")
    lab.wait(1)
    lab.alpha_uv = lambda times: 20
    lab.wait(5)
    recorded, (lab.session,) = lab.station.end_session("interrupted"), lab.study.sessions("P01")
    rows, (low, high) = lab.rows(lab.session.trials()[0])[1], (-1, 1) if keys else (1, 5)
    rows = rows[np.isfinite(rows[:, VALUE])]
    np.testing.assert_allclose(rows[:, SHOWN], np.clip((rows[:, VALUE] - low) / (high - low), 0, 1), atol=1e-5)
    assert rows[-1, VALUE] > rows[0, VALUE] + 0.1 * (high - low)
    assert any("calibrated for P02" in warning for warning in recorded.warnings)
    replace(model, bias=model.bias + 1).save(own)
    with pytest.raises(UserError, match=r"Put mine\.model back"):
        lab.station.resume_session(latest_unfinished(lab.study, "P01"))


@pytest.mark.parametrize(("alpha_uv", "louder_hz", "softer_hz"), [(40, 1000, 250), (0, 250, 1000)])
def test_the_eeg_decides_which_sound_is_played(lab, tones, alpha_uv, louder_hz, softer_hz):
    lab.alpha_uv = lambda times: alpha_uv
    lab.station.start_session(plan_of(tones, POWER | {"ends": [24, 26], "mix": "file", "mix_file": "sad/sad.wav"}))
    playback = lab.until("playing").playback
    lab.wait(3)
    playback.next_block(rate_hz := playback.clip.rate_hz)
    spectrum = np.abs(np.fft.rfft(playback.next_block(rate_hz)[:, 0] * np.hanning(rate_hz)))
    assert spectrum[louder_hz] > 30 * spectrum[softer_hz]
    assert np.hypot(playback.clip.samples, playback.clip.second.samples).max() < 1  # so no mix can clip


def test_the_crossfade_keeps_the_power_makes_no_jump_and_leaves_other_steps_alone():
    left, right = np.tile([1.0, 0.0], (8000, 1)), np.tile([0.0, 1.0], (6000, 1))
    playback = Playback(replace(synthetic_clip(np.zeros(8000), 8000), samples=left, second=SecondSound(right, 1000)))
    blocks = []
    for first in range(0, 8000, 128):
        playback.frames_sent, playback.level = first, float(first > 4000)
        blocks.append(playback.next_block(128))
    played = np.concatenate(blocks)
    np.testing.assert_array_equal(played[np.r_[:1000, 7000:8000]], left[:2000])
    np.testing.assert_allclose(np.sum(played**2, axis=1), 1)
    assert (
        played[4000, 1] > 0.99 and played[6999, 0] > 0.99 and np.abs(np.diff(played[1000:7000], axis=0)).max() < 0.003
    )


def test_noise_takes_the_place_of_the_stimulus_alone_and_has_its_power(lab, tones):
    steps = [{"kind": "cue", "seconds": 1, "text": "Ready"}, {"kind": "sound"}]
    stimuli = [{"folder": "happy", "seconds": 2}]
    lab.station.start_session(plan_of(tones, POWER | {"ends": [0, 40], "mix": "noise"}, steps=steps, stimuli=stimuli))
    playback = lab.until("playing").playback
    clip, second = playback.clip, playback.clip.second
    assert (second.first_frame, len(second.samples)) == (clip.rate_hz, 2 * clip.rate_hz)
    assert second.samples.std() == pytest.approx(clip.samples[clip.rate_hz :].std(), rel=0.05)
    lab.finish()
    (stream,) = [each for each in read_sensors(lab.session.part_path(1))[0] if each.info.kind == "Feedback"]
    np.testing.assert_allclose(stream.times[[0, -1]] - playback.onset, [1, 2.8], atol=0.21)


def test_the_shipped_protocol_needs_no_music_and_no_model(lab):
    plan = make_plan(find_protocol("feedback"), None, 0, "P01").plan
    assert [item.feedback.sham for item in plan.items if item.feedback].count(True) == 4
    assert [each.text for each in check_station(lab.station, plan) if each.level == "failure"] == []


def test_each_kind_of_trial_gets_its_share_of_shams_in_a_seeded_order(tones):
    orders, stimuli = set(), [{"folder": "*", "label": "task"}]
    for seed in range(8):
        items = plan_of(
            tones, POWER | {"ends": [0, 1], "sham_percent": 25}, seed=seed, repeats=4, stimuli=stimuli
        ).items
        assert sorted(item.labels["task"] for item in items if item.feedback.sham) == ["happy", "sad"]
        orders.add(tuple(item.feedback.sham for item in items))
    assert len(orders) > 3


@pytest.mark.parametrize(
    ("keys", "before", "message"),
    [
        ({}, (), "nothing scales it"),
        ({"baseline": "rest"}, (), "rest"),
        ({"baseline": "rest"}, ({"kind": "page", "name": "rest", "text": "x"},), "block 2.*no rest of that name"),
        ({"baseline": "rest"}, (REST | {"seconds": 4},), "Give it 7 s or more"),
        ({"ends": [0, 1], "bar": False}, (), "moves nothing"),
        ({"ends": [0, 1], "mix": "file", "mix_file": "sad/{stimulus}.wav"}, (), "sad/happy.wav"),
    ],
)
def test_a_mistake_in_the_protocol_is_named(tones, keys, before, message):
    with pytest.raises(UserError, match=message):
        plan_of(tones, POWER | keys, *before)


def test_a_missing_electrode_or_a_short_second_sound_is_named_before_the_session(lab, tmp_path):
    for name, n_frames in (("happy/a.wav", 24000), ("short.wav", 8000)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        soundfile.write(tmp_path / name, np.zeros(n_frames), 8000)
    keys = {"ends": [0, 1], "electrodes": ["Cz"], "mix": "file", "mix_file": "short.wav"}
    plan = plan_of(scan_folder(tmp_path), POWER | keys)
    failures = [each.text for each in check_station(lab.station, plan) + check_files(plan) if each.level == "failure"]
    assert "needs Cz" in failures[0] and "short.wav" in failures[1]
