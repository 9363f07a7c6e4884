import itertools
from collections import Counter
from pathlib import Path

import pytest

from eeglab_desktop.audio.library import Library, Song, scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.demo import compose_for, simulate_session
from eeglab_desktop.experiment.planning import balanced_order, make_plan
from eeglab_desktop.experiment.protocol_files import available_protocols, find_protocol, save_protocol
from eeglab_desktop.station.signal_check import check_signal
from eeglab_desktop.study.study import Study

ROOT = Path("/music").absolute()


def library(seconds=200.0, **counts):
    """Folders with so many songs each; a double underscore in a name is a slash."""
    paths = [ROOT / name.replace("__", "/") / f"{name}{n}.wav" for name, count in counts.items() for n in range(count)]
    return Library(ROOT, tuple(Song(path, seconds, path.stem) for path in paths))


def trials(name, music, seed=0):
    return [item for item in make_plan(find_protocol(name), music, seed, "P01").plan.items if item.kind == "listen"]


@pytest.mark.parametrize(
    ("name", "n_trials", "n_answers"),
    [
        ("neuropicks", 12, 12),
        ("mood", 20, 20),
        ("genres", 21, 42),
        ("speech", 140, 0),
        ("affect", 42, 320),
        ("listening", 10, 20),
    ],
)
def test_each_protocol_runs_to_its_end(tmp_path, name, n_trials, n_answers):
    protocol, study = find_protocol(name), Study.open_or_create(tmp_path)
    plan = make_plan(protocol, scan_folder(compose_for(protocol, tmp_path / "music")), 0, "P01").plan
    assert simulate_session(study, "P01", "sim:emotiv", plan).last_recorded.ending == "finished"
    (session,) = study.sessions("P01")
    assert [trial.outcome for trial in session.trials()] == ["complete"] * n_trials
    lengths = [item.duration_s for item in plan.items if item.is_trial]
    assert [trial.end - trial.start for trial in session.trials()] == pytest.approx(lengths, abs=0.001)
    answers = [event for event in session.events() if event["event"] == "answer"]
    assert [event["question"] for event in answers if event["trial"] is None] == [
        "age",
        "handedness",
        "musical training",
    ]
    assert len(answers) - 3 == n_answers
    assert session.description()["plan"]["source"]["name"] == name


def test_the_check_finds_what_is_there_and_only_that(tmp_path):
    plan, study = make_plan(find_protocol("check"), None, 0, "P01").plan, Study.open_or_create(tmp_path)
    found = simulate_session(study, "P01", "sim:muse", plan).after_session.check
    assert (found["alpha"]["present"], found["auditory_response"]["present"]) == (True, True)
    assert found["auditory_response"]["peak_ms"] == pytest.approx(190, abs=20)
    # A head with no evoked response, whose eyes never close.
    unlabelled = [item.model_copy(update={"labels": {}}) for item in plan.items]
    simulate_session(study, "P02", "sim:muse?evoked=0", plan.model_copy(update={"items": tuple(unlabelled)}))
    (session,) = study.sessions("P02")
    with session.journal() as journal:
        for trial, eyes in enumerate(["open", "closed"] * 2, 1):
            journal.write("answer", None, trial=trial, question="eyes", value=eyes)
    found = check_signal(session)
    assert (found["alpha"]["present"], found["auditory_response"]["present"]) == (False, False)
    assert found["alpha"]["ratio"] == pytest.approx(1, abs=0.3)


def test_the_seed_alone_decides_the_order():
    orders = [[item.stimulus for item in trials("neuropicks", library(a=30), seed)] for seed in (1, 1, 2)]
    assert orders[0] == orders[1] != orders[2]
    assert len(orders[0]) == 9  # of 200 s each, to fill 30 minutes


def test_mood_interleaves_liked_and_disliked_songs():
    items = trials("mood", library(Liked=12, disliked=10))
    assert {item.duration_s for item in items} == {60}
    assert all(
        {a.labels["picked"], b.labels["picked"]} == {"liked", "disliked"}
        for a, b in zip(items[::2], items[1::2], strict=True)
    )


def test_genres_take_their_labels_from_folders_but_not_from_the_practice_folder():
    items = trials("genres", library(practice=2, Ballad=6, classic=5, metal=9, reggaeton=5))
    assert [item.practice for item in items] == [True] + [False] * 20
    assert Counter(item.labels["genre"] for item in items[1:]) == dict.fromkeys(
        ["ballad", "classic", "metal", "reggaeton"], 5
    )


def test_speech_keeps_groups_together_and_spreads_the_music():
    items = trials("speech", library(music=20, **{f"speech__{code}": 30 for code in ("de", "en", "es", "it", "ko")}))
    runs = [(key, len(list(run))) for key, run in itertools.groupby(items, lambda item: item.labels.get("language"))]
    assert all(length % 5 == 0 for language, length in runs if language)
    assert [
        sum(item.labels["sound"] == "music" for item in half) for half in (items[:85], items[85:])
    ] == pytest.approx([10, 10], abs=1)


def test_affect_has_four_runs_shuffled_questions_and_jittered_pauses():
    plan = make_plan(find_protocol("affect"), library(a=50), 0, "P01").plan
    assert [
        len(list(run)) for kind, run in itertools.groupby(plan.items, lambda item: item.kind) if kind == "listen"
    ] == [10] * 4
    clips = [item for item in plan.items if item.kind == "listen"]
    assert len({item.questions for item in clips}) > 35
    assert 2 <= min(item.pause_s for item in clips) < 2.5 < 3.5 < max(item.pause_s for item in clips) <= 4


@pytest.mark.parametrize("n_blocks", [2, 3, 4, 5])
def test_counterbalancing_gives_each_place_and_each_succession_equally_often(n_blocks):
    orders = [balanced_order(n_blocks, f"P{number:02d}") for number in range(1, 2 * n_blocks + 1)]
    assert set(Counter(pair for order in orders for pair in enumerate(order)).values()) == {2}
    successions = Counter(pair for order in orders for pair in itertools.pairwise(order))
    assert (len(successions), set(successions.values())) == (n_blocks * (n_blocks - 1), {2})


def test_only_marked_blocks_are_counterbalanced(tmp_path):
    blocks = (
        f'[[blocks]]\nkind = "rest"\nname = "{n}"\nseconds = 1\ncounterbalance = {str(n != "b").lower()}\n'
        for n in "abc"
    )
    (path := tmp_path / "p.toml").write_text("".join(blocks))
    plans = [make_plan(find_protocol(str(path)), None, 0, code).plan for code in ("P01", "P02")]
    assert ["".join(item.block for item in plan.items) for plan in plans] == ["abc", "cba"]


def test_missing_music_is_named():
    with pytest.raises(UserError, match=r"disliked has no songs.*10 files in liked/"):
        trials("mood", library(liked=10))
    remarks = make_plan(find_protocol("mood"), library(30.0, liked=10, disliked=8), 0, "P01").remarks
    assert "disliked has 8 files to play, where 10 are asked for." in remarks
    assert "Files shorter than 60 s: 10" in remarks[0]


@pytest.mark.parametrize("name", available_protocols(None))
def test_a_protocol_survives_saving_and_notepad(tmp_path, name):
    protocol = find_protocol(name)
    path = save_protocol(protocol, tmp_path)
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert available_protocols(tmp_path)[name] == path
    assert find_protocol(name, tmp_path) == protocol


LISTEN = '[[blocks]]\nkind = "listen"\nstimuli = [{ folder = "a" }]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LISTEN + "fixaton_s = 2", "p.toml, block 1, fixaton_s: there is no such setting. Did you mean fixation_s?"),
        (LISTEN + LISTEN.replace('"a"', '"a", count = 0'), "p.toml, block 2, stimuli 1, count: it should be greater"),
        (LISTEN.replace('"a"', '"../a"'), "p.toml, block 1, stimuli 1, folder: it must lie inside the music folder"),
        (LISTEN + 'questions = ["ratng"]', "p.toml: block 1 asks 'ratng', but the questions are: none."),
        (LISTEN + "pause_s = [4, 2]", "p.toml, block 1: pause_s runs backwards."),
        (LISTEN + "pause_s = 1,5", "line 4"),
        (LISTEN + "seconds = 30", "a listen block has no use for seconds"),
        ('[[blocks]]\nkind = "rest"', "p.toml, block 1: a rest block needs seconds."),
        ('[[blocks]]\nkind = "song"', "p.toml, block 1, kind: it should be 'page', 'consent'"),
        ('[[questions]]\nname = "a"\n' + LISTEN, "p.toml, question 1, text: this is missing. Add it."),
        ("format = 3", "newer release"),
        ("", "p.toml, blocks: this is missing."),
    ],
)
def test_a_mistake_names_the_file_the_place_and_the_fix(tmp_path, text, message):
    (path := tmp_path / "p.toml").write_text(text)
    with pytest.raises(UserError) as raised:
        find_protocol(str(path))
    assert message in str(raised.value)
