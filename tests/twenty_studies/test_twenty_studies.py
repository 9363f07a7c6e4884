"""Twenty published designs, run by the simulated participant and read back from one BIDS export."""

import csv
import re
import shlex
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.study.study import Study
from tests.support.bids import read_physio, validator_errors
from tests.support.in_process import command
from tests.twenty_studies.stimuli import BPM, CLICKS_S, DEVIANTS, NOTES, SOLO_S, write_stimuli

HERE = Path(__file__).parent
DESIGNS = sorted(path.stem for path in HERE.glob("*.toml") if not path.stem.endswith("_calibration"))
TWO_PEOPLE = ("repeated_listening", "note_surprise", "melodic_mismatch", "seen_and_heard_rhythms")


def code(design, person=1):
    return f"{design.replace('_', '')}{person}"


def exactly(seconds):
    """To one sample of the sound."""
    return pytest.approx(seconds, abs=1 / 44100)


def read_tsv(path):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return None if text == "n/a" else text

    with path.open(encoding="utf-8", newline="") as file:
        return [{name: value(text) for name, text in row.items()} for row in csv.DictReader(file, delimiter="\t")]


def column(rows, name):
    return [row[name] for row in rows]


class Run:
    """A participant's last session, as BIDS has it."""

    def __init__(self, bids, design, person=1):
        subject = f"sub-{code(design, person)}"
        self.bids, self.folder = bids, max((bids / subject).glob("ses-*"))
        (path,) = self.folder.rglob("*_events.tsv")
        self.rows = read_tsv(path)
        self.trials = self.of("trial")
        (self.group,) = (p["group"] for p in read_tsv(bids / "participants.tsv") if p["participant_id"] == subject)

    def of(self, kind, trial=None):
        """The rows of a kind. Those of one trial have their `at`, in seconds from that trial's row."""
        rows = [row for row in self.rows if row["trial_type"] == kind]
        if trial is None:
            return rows
        number = self.trials.index(trial) + 1
        return [row | {"at": row["onset"] - trial["onset"]} for row in rows if row["in_trial"] == number]

    def markers(self, word):
        return [row for row in self.of("marker") if row["value"].startswith(f"{word}/")]


@pytest.fixture(scope="module")
def bids(tmp_path_factory):
    root = tmp_path_factory.mktemp("twenty")
    write_stimuli(root / "music")

    def record(protocol, participant, seed):
        music = ["--music", folder] if (folder := root / "music" / protocol).exists() else []
        session = ["--study", root / "study", "--participant", participant, "--seed", seed, *music]
        done = command("record", "--source", "sim:muse", "--fast", "--protocol", HERE / f"{protocol}.toml", *session)
        assert done["ending"] == "finished"
        assert [text for text in done["warnings"] if not text.startswith("Feedback")] == []

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGLAB_DESKTOP_HOME", str(root / "home"))
        Settings(sound_device="no such device").save()
        record("steered_music_calibration", listener := code("steered_music"), 1)
        study = Study.open_or_create(root / "study")
        (models := study.models_folder(listener)).mkdir(parents=True, exist_ok=True)
        calibrate(study, Request(listener, "mood", "bandpower")).model.save(models / "mood.model")
        for design in DESIGNS:
            for person in (1, 2) if design in TWO_PEOPLE else (1,):
                record(design, code(design, person), person)
        command("export", root / "study", "--bids", root / "bids")
    return root / "bids"


@pytest.fixture
def run(bids, request):
    """Of the design that the test is named for."""
    return Run(bids, request.node.name.removeprefix("test_"))


def test_each_of_twenty_designs_has_a_test_and_a_row_in_the_manual():
    manual = (HERE.parents[1] / "docs" / "designs.md").read_text(encoding="utf-8")
    assert len(DESIGNS) == 20
    assert [design for design in DESIGNS if f"test_{design}" not in globals() or f"`{design}`" not in manual] == []


def test_film_emotion(run):
    before, *clips, after = run.trials
    assert (before["rest"], after["rest"]) == ("before", "after")
    assert column(run.trials, "duration") == exactly([2, 1, 1, 1, 1, 2])
    assert sorted(column(clips, "stimulus")) == list("abcd")
    assert set(column(clips, "stim_start")) == {0.5}
    assert {clip[name] for clip in clips for name in ("pleasant", "tense")} <= set(range(1, 10))


def test_changing_mood(run):
    sidecar, times, trace = read_physio(run.folder, "feeling")
    assert sidecar["Columns"][:2] == ["valence", "arousal"]
    assert np.abs(trace[:, :2]).max() <= 1
    towards, n_inside = {}, 0
    for trial in run.trials:
        (change,) = run.of("event", trial)
        assert change["at"] == exactly(2)
        towards[trial["stimulus"]] = change["towards"]
        inside = trace[(times >= trial["onset"]) & (times <= trial["onset"] + 4), :2]
        assert len(inside) > 50
        assert np.ptp(inside, axis=0).min() > 0
        n_inside += len(inside)
    assert towards == {"brighter": "happy", "darker": "sad"}
    assert n_inside == len(trace)


def test_music_videos(run):
    assert sorted(column(run.trials, "stimulus")) == ["a", "b"]
    for trial in run.trials:
        video = run.bids.parent / "music/music_videos/videos" / f"{trial['stimulus']}.mp4"
        assert (run.bids / "stimuli" / trial["stim_file"]).read_bytes() == video.read_bytes()
        assert [trial["stim_start"], trial["duration"]] == exactly([0.4, 1])
        assert {step["value"]: step["at"] for step in run.of("step", trial)} == exactly({"baseline": -0.5, "video": 0})
        assert all(1 <= trial[name] <= 9 for name in ("valence", "arousal", "dominance", "liking"))


def test_liking_levels(run):
    rest, *excerpts = run.trials
    assert (rest["stimulus"], rest["level"]) == ("rest", None)
    assert Counter(column(excerpts, "level")) == {"low": 2, "fair": 2, "high": 2}
    assert len(set(column(excerpts, "stimulus"))) == 6
    assert all(each["stimulus"].startswith(each["level"]) and each["duration"] == exactly(1) for each in excerpts)


def test_dissonance(run):
    heard = Counter((trial["stimulus"], trial["version"]) for trial in run.trials)
    assert heard == {("dance", "joyful"): 2, ("dance shifted", "dissonant"): 2, ("quiet", "silence"): 2}
    assert all(one != other for one, other in pairwise(column(run.trials, "version")))
    for trial in run.trials:
        taps = column(run.of("response/tap", trial), "at")
        assert taps or trial["version"] == "silence"
        assert all(0 <= at <= 2 for at in taps)
        assert trial["pleasantness"] in range(-2, 3)


def test_chills(run):
    (trial,) = run.trials
    assert [trial["stim_start"], trial["duration"]] == exactly([1, 20])
    for level in ("low", "high", "chill"):
        holds = run.of(f"response/{level}", trial)
        releases = [row["onset"] for row in run.markers("response_end") if row["value"].endswith(level)]
        assert holds
        assert all(0 <= hold["at"] < hold["at"] + hold["duration"] <= 20.001 for hold in holds)
        assert [hold["onset"] + hold["duration"] for hold in holds] == exactly(releases)


def test_eyes_closed(run):
    assert sorted(column(run.trials, "stimulus")) == list("abc")  # and neither beep
    for trial in run.trials:
        steps = {step["value"]: step["at"] for step in run.of("step", trial)}
        assert steps == exactly({"close": -0.6, "before": -0.5, "song": 0, "after": 1, "open": 1.5})
        assert {trial["familiarity"], trial["enjoyment"]} <= set(range(1, 6))


def test_tempo_songs(run):
    assert column(run.trials, "part") == ["listen", "listen", "tap", "tap"]
    for trial in run.trials:
        is_tapped, beats = trial["part"] == "tap", np.arange(0, 2.9, 60 / BPM[trial["stimulus"]])
        beats = beats[(beats >= 0.5) & (beats < 2.5)] - 0.5 if is_tapped else beats
        taps = run.of("response/tap", trial)
        assert trial["bpm"] == BPM[trial["stimulus"]]
        assert column(run.of("onset", trial), "at") == exactly(list(beats))
        assert bool(taps) == (trial["enjoyment"] is None) == is_tapped
        assert column(taps, "response_asynchrony") == exactly([min(tap["at"] - beats, key=abs) for tap in taps])


def test_repeated_listening(bids):
    runs = [Run(bids, "repeated_listening", person) for person in (1, 2)]
    assert [run.group for run in runs] == ["trained", "untrained"]
    for run in runs:
        songs = column(run.trials, "stimulus")
        assert [sorted(songs[first : first + 4]) for first in range(0, len(songs), 4)] == [list("abcd")] * 3
        assert all(one != other for one, other in pairwise(songs))
        assert column(run.trials, "style") == ["familiar" if song in "ab" else "unfamiliar" for song in songs]


def test_note_surprise(bids):
    runs = [Run(bids, "note_surprise", person) for person in (1, 2)]
    assert [run.group for run in runs] == ["pianist", "non-musician"]
    for run in runs:
        assert Counter(column(run.trials, "stimulus")) == dict.fromkeys(NOTES, 3)
        for trial in run.trials:
            notes, planted = run.of("event", trial), NOTES[trial["stimulus"]]
            assert column(notes, "at") == exactly(list(planted))
            assert column(notes, "surprise") == list(planted.values())


def test_brainstem(run):
    clicks, *clips = run.trials
    assert column(run.of("onset", clicks), "at") == exactly(list(CLICKS_S))
    assert {clip["stimulus"]: clip["sound"] for clip in clips} == {
        "a": "music",
        "b": "music",
        "c": "speech",
        "d": "speech",
    }
    starts, codes = run.markers("trial_start"), {"clicks": 1, "music": 2, "speech": 4}
    assert column(starts, "trigger_code") == [codes[trial["sound"]] for trial in run.trials]
    assert column(starts, "onset") == exactly(column(run.trials, "onset"))


def test_attended_instrument(run):
    assert sorted(column(run.trials, "attend")) == sorted(SOLO_S)
    for trial in run.trials:
        solo_at = -0.25 - SOLO_S[trial["attend"]]
        steps = {step["value"]: step["at"] for step in run.of("step", trial)}
        assert steps == exactly({"solo": solo_at, "gap": -0.25, "mixture": 0})
        assert {event["value"]: event["at"] for event in run.of("event", trial)} == exactly({"entry": solo_at + 0.125})
        assert trial["stimulus"] == "duet"


def test_imagined_fragments(run):
    assert sorted(column(run.trials, "stimulus")) == sorted(BPM)
    for trial in run.trials:
        beat_s = 60 / BPM[trial["stimulus"]]  # a fragment lasts two
        assert column(run.of("sound", trial), "at") == exactly([beat * beat_s for beat in (-2, -1, 2, 3)])
        steps = {step["value"]: [step["at"], step["duration"]] for step in run.of("step", trial)}
        assert steps["heard"] == exactly([0, 2 * beat_s])
        assert steps["imagined with cue"] == exactly([4 * beat_s, 2 * beat_s])
        assert steps["imagined without cue"] == exactly([6 * beat_s + 0.5, 2 * beat_s])
        assert trial["imagined"] in ("no", "yes")


def test_chord_oddball(run):
    chords = run.of("sound", *run.trials)
    assert column(chords, "at") == exactly([1.6 * n + 0.4 * place for n in range(20) for place in range(3)])
    assert column(chords[::3] + chords[2::3], "value") == ["first"] * 20 + ["last"] * 20
    kinds = Counter((chord["value"], chord["chord"], chord["trigger_code"]) for chord in chords[1::3])
    assert kinds == {("standard", "standard", 1): 16, ("exemplar", "deviant", 2): 2, ("function", "deviant", 3): 2}
    assert ("deviant", "deviant") not in pairwise(column(chords[1::3], "chord"))
    assert_each_target_is_judged(run, "odd", [chord for chord in chords if chord["chord"] == "deviant"])


def assert_each_target_is_judged(run, response, targets):
    right = [press for press in run.of(f"response/{response}") if press["response_outcome"] == "right"]
    answered = [press["onset"] - press["response_time"] for press in right]
    assert right
    assert all(0.1 <= press["response_time"] <= 1.5 for press in right)
    assert sorted(answered + column(run.of(f"response_missed/{response}"), "onset")) == exactly(
        column(targets, "onset")
    )


def test_irregular_chords(run):
    planted = {"regular": {"tonic": 1}, "irregular": {"double dominant": 1}, "target": {"subdominant": 0.5}}
    assert Counter(column(run.trials, "stimulus")) == dict.fromkeys(planted, 3)
    for trial in run.trials:
        assert {chord["value"]: chord["at"] for chord in run.of("event", trial)} == exactly(planted[trial["stimulus"]])
    assert_each_target_is_judged(run, "instrument", [row for row in run.of("event") if row["value"] == "subdominant"])


def test_melodic_mismatch(bids):
    runs = [Run(bids, "melodic_mismatch", person) for person in (1, 2)]
    assert [run.group for run in runs] == ["folk", "non-musician"]
    for run in runs:
        melodies = run.of("sound", *run.trials)
        names = column(melodies, "value")
        assert column(melodies, "at") == exactly([0.6 * n for n in range(20)])
        assert Counter(names) == {"standard": 14, **dict.fromkeys(DEVIANTS, 1)}
        assert names[:2] == ["standard"] * 2
        assert all("standard" in pair for pair in pairwise(names))
        notes = {note["change"]: note["at"] for note in run.of("event", *run.trials)}
        assert notes == exactly({name: 0.6 * names.index(name) + at for name, at in DEVIANTS.items()})


def test_familiar_snippets(run):
    snippets = sorted((trial["song"], trial["stim_start"]) for trial in run.trials)
    assert snippets == [(song, start_s) for song in ("known", "unknown") for start_s in (0, 1, 2)]
    assert column(run.trials, "duration") == pytest.approx([0.75] * 6, abs=1.01 / 44100)
    gaps_s = np.diff(column(run.trials, "onset")) - 0.75
    assert gaps_s.min() >= 1
    assert np.ptp(gaps_s) > 0.1


def test_bass_rhythms(run):
    patterns = {"regular": "xxx-xxx-xx--", "syncopated": "xxxx-xxx--x-"}
    assert sorted(column(run.trials, "stimulus")) == [f"{tone} {name}" for tone in ("high", "low") for name in patterns]
    for trial in run.trials:
        (tone, rhythm), tones = trial["stimulus"].split(), run.of("sound", trial)
        assert column(tones, "at") == exactly([0.2 * n for n, mark in enumerate(2 * patterns[rhythm]) if mark == "x"])
        assert set(column(tones, "tone")) == {tone}
        assert trial["duration"] == exactly(4.8)
        assert trial["longer"] in ("no", "yes")


def test_seen_and_heard_rhythms(bids):
    runs = [Run(bids, "seen_and_heard_rhythms", person) for person in (1, 2)]
    orders = sorted(column(run.trials, "task") for run in runs)
    assert orders == [["attend", "attend", "tap", "tap"], ["tap", "tap", "attend", "attend"]]
    for run, trial in ((each, trial) for each in runs for trial in each.trials):
        beats, taps = run.of("sound", trial), run.of("response/tap", trial)
        assert column(beats, "value") == [{"beeps": "beep", "flashes": "flash"}[trial["stimulus"]]] * 6
        assert column(beats, "at") == exactly(list(times := 0.6 * np.arange(6)))
        assert bool(taps) == (trial["task"] == "tap")
        assert column(taps, "response_asynchrony") == exactly([min(tap["at"] - times, key=abs) for tap in taps])


def test_steered_music(run):
    assert Counter((trial["goal"], trial["feedback"]) for trial in run.trials) == {
        ("happy", "real"): 2,
        ("sad", "real"): 2,
    }
    sidecar, times, values = read_physio(run.folder, "feedbackemotion")
    assert sidecar["Columns"][:3] == ["value", "true_level", "shown_level"]
    for trial in run.trials:
        assert {step["value"]: step["at"] for step in run.of("step", trial)} == exactly({"goal": -1, "steer": 0})
        inside = values[(times >= trial["onset"]) & (times <= trial["onset"] + 4.5)]
        assert len(inside) >= 10
        assert np.ptp(inside[:, 2]) > 0
        assert np.array_equal(inside[:, 1], inside[:, 2])


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("chills", "chill minus none"),
        ("irregular_chords", "Double dominant minus tonic"),
        ("bass_rhythms", "low minus high"),
        ("steered_music", "happy minus sad"),
    ],
)
def test_the_manuals_analysis_runs_where_the_short_protocol_is_long_enough(bids, design, words):
    manual = (HERE.parents[1] / "docs" / "designs.md").read_text(encoding="utf-8")
    name, *options = shlex.split(re.search(rf"`{design}` \| \w+ \| `analyse (.+?)`", manual)[1])
    assert words in command("analyse", name, bids.parent / "study", *options, "--participant", code(design))["verdict"]


def test_the_export_is_valid_bids(bids):
    assert len(read_tsv(bids / "participants.tsv")) == len(DESIGNS) + len(TWO_PEOPLE)
    assert validator_errors(bids) == []
