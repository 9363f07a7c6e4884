"""From steps, tables of stimuli, events files, repeats and groups to a plan."""

import csv
import itertools
from collections import Counter

import numpy as np
import pytest
import soundfile

from eeglab_desktop.analysis.export_tables import trial_rows
from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.exchange.bids.writing import export_bids
from eeglab_desktop.experiment.groups import Assignment, assign_group
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol_files import find_protocol, parse_protocol
from eeglab_desktop.study.study import Study

TABLE = [{"table": "list.csv"}]
SOUND = {"kind": "sound"}


@pytest.fixture
def music(tmp_path):
    """Four songs of 4 s, a cue of 1 s and a picture."""
    for name, seconds in {"slow/a": 4, "slow/b": 4, "fast/c": 4, "fast/d": 4, "cues/flute": 1}.items():
        (path := tmp_path / "music" / f"{name}.wav").parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, np.full(8000 * seconds, 0.1), 8000)
    (tmp_path / "music" / "face.png").touch()
    return tmp_path / "music"


def planned(music, table="file\nslow/a.wav", seed=0, top=None, **block):
    (music / "list.csv").write_text(table, encoding="utf-8")
    questions = [{"name": name, "text": "?", "scale": [1, 5]} for name in ("heard", "liking")]
    blocks = [{"kind": "listen", "stimuli": TABLE, **block}]
    protocol = parse_protocol({"name": "p", "questions": questions, "blocks": blocks, **(top or {})}, "p.toml")
    return make_plan(protocol, scan_folder(music), seed, "P01")


def test_steps_follow_one_another_exactly_and_take_the_rows_labels(music):
    (music / "slow" / "a.events.csv").write_text("onset,name\n1.5,chord")
    steps = [
        {"kind": "cue", "file": "cues/{Solo}.wav", "text": "Follow the {solo} {{{take}}}", "code": 5},
        {"kind": "count-in", "beats": 3},
        SOUND,
        {"kind": "silence", "name": "imagine", "picture": "face.png"},
    ]
    table = "file,start_s,seconds,solo,bpm,take,code,text\nSlow\\A.wav,1,2,Flute,120,007,9,Listen"
    (item,) = planned(music, table, steps=steps).plan.items
    assert (item.stimulus, item.file, item.start_s, item.duration_s, item.code) == ("a", "slow/a.wav", 1, 6.5, 9)
    assert item.labels == {"folder": "slow", "solo": "Flute", "bpm": 120, "take": 7}
    assert item.timeline.span_s == (2.5, 4.5)
    assert [(s.at_s, s.file, s.start_s, s.is_stimulus) for s in item.timeline.sounds] == [
        (0, "cues/flute.wav", 0, False),
        *((at_s, "", 0, False) for at_s in (1, 1.5, 2)),
        (2.5, "slow/a.wav", 1, True),
    ]
    assert [(event.at_s, event.name) for event in item.timeline.events] == [
        *((0, "cue"), (1, "count-in"), (1, "click"), (1.5, "click"), (2, "click")),
        *((2.5, "sound"), (3, "chord"), (4.5, "imagine")),
    ]
    assert [(s.at_s, s.duration_s, s.text, s.picture) for s in item.timeline.screens] == [
        (0, 1, "Follow the Flute {007}", ""),
        (2.5, 2, "Listen", ""),
        (4.5, 2, "", "face.png"),
    ]


def test_a_question_splits_the_trial_and_only_the_analysed_part_feeds_models(music):
    ask = {"kind": "question", "questions": ["heard"]}
    steps = [{"kind": "cue", "seconds": [1, 2]}, ask, SOUND, ask, {"kind": "silence", "seconds": 3}]
    cue, song, silence, form = planned(music, steps=steps, questions=["liking"], pause_s=2).plan.items
    assert 1 < cue.duration_s < 2 and [item.labels for item in (cue, song, silence)] == [{}, {"folder": "slow"}, {}]
    assert cue.timeline.events[0].labels == {"folder": "slow"}
    assert [(item.fixation_s, item.pause_s, item.questions) for item in (cue, song, silence)] == [
        (1, 0, ("heard",)),
        (0, 0, ("heard",)),
        (0, 0, ()),
    ]
    assert form.pause_s == 2
    assert (form.kind, form.about, form.questions) == ("form", 1, ("liking",))


def test_a_plain_song_needs_no_timeline_and_cues_are_not_swept_up_as_stimuli(music):
    assert {item.timeline for item in planned(music, stimuli=[{"folder": "slow"}]).plan.items} == {None}
    for file in ("cues/flute.wav", "cues/{solo}.wav"):
        stimuli, steps = [{"labels": {"solo": "flute"}}], [{"kind": "cue", "file": file}, SOUND]
        assert sorted(item.stimulus for item in planned(music, stimuli=stimuli, steps=steps).plan.items) == [*"abcd"]


def test_a_video_is_shown_from_where_its_excerpt_starts(music):
    (music / "slow" / "a.wav").rename(music / "slow" / "a.mp4")
    (item,) = planned(music, stimuli=[{"video": True, "start_s": 1}]).plan.items
    (screen,) = item.timeline.screens
    assert (screen.at_s, screen.duration_s, screen.video, screen.video_start_s) == (0, 3, "slow/a.mp4", 1)


def test_events_are_shifted_and_cut_by_the_excerpt(music):
    rows = "Chords of a\n\nOnset (ms);Name;Duration;Code;Kind\n2500;last;1,5;;odd\n500;early;;;\n1000;first;0,5;7;even"
    (music / "slow" / "a.events.csv").write_text(rows + "\n3000;late;;;", encoding="utf-16")
    (item,) = planned(music, stimuli=[{"table": "list.csv", "start_s": 1, "seconds": 2}]).plan.items
    assert [(e.at_s, e.name, e.duration_s, e.code, e.labels) for e in item.timeline.events] == [
        (0, "first", 0.5, 7, {"kind": "even"}),
        (1.5, "last", 0.5, None, {"kind": "odd"}),
    ]


def test_a_wrong_events_file_stops_a_protocol_unless_its_format_knew_none(music):
    (music / "slow" / "a.events.csv").write_text("onset\n1\n2500")
    with pytest.raises(UserError, match=r"a\.events\.csv, line 3: the onset is 2500 s, but a\.wav lasts 4\.0 s"):
        planned(music)
    assert "plays without its events" in planned(music, top={"format": 1}, stimuli=[{"folder": "slow"}]).remarks[0]


def test_an_events_file_under_a_wrong_name_gets_a_remark(music):
    (music / "slow" / "a.wav.events.csv").write_text("onset\n1")
    assert planned(music).remarks == ("a.wav.events.csv is not read. For its events, save it as a.events.csv.",)


def test_a_workbook_gives_excerpts_and_two_of_one_file_are_one_stimulus(music):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["File", "Start", "End", "Mood"], ["a.wav", 0.5, 2, "Sad"], ["a.wav", "0:02", None, "sad "]):
        book.active.append(row)
    book.save(music / "slow" / "list.xlsx")
    items = planned(music, stimuli=[{"table": "slow/list.xlsx"}], order="by name").plan.items
    assert [(i.stimulus, i.start_s, i.duration_s, i.labels["mood"]) for i in items] == [
        ("a", 0.5, 1.5, "Sad"),
        ("a", 2, 2, "Sad"),
    ]


def test_a_heading_that_is_nearly_known_gets_a_remark(music):
    (remark,) = planned(music, "file,secnds\nslow/a.wav,2").remarks
    assert "'secnds' was taken for a label. If it is the seconds" in remark


@pytest.mark.parametrize("order", ["shuffle", "interleave"])
@pytest.mark.parametrize("rule", ["stimulus", "Tempo"])
def test_repeats_keep_their_kinds_apart(music, order, rule):
    stimuli = [{"folder": name, "label": "tempo"} for name in ("slow", "fast")]
    items = planned(music, stimuli=stimuli, repeats=10, not_in_a_row=rule, order=order).plan.items
    assert Counter(item.stimulus for item in items) == dict.fromkeys("abcd", 10)
    keys = [item.stimulus if rule == "stimulus" else item.labels["tempo"] for item in items]
    assert all(one != other for one, other in itertools.pairwise(keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": "song\nslow/a.wav"}, "list.csv has no column called file"),
        ({"table": "file\nslow/z.wav"}, "list.csv, line 2: there is no file slow/z.wav"),
        ({"table": "file\n../music/slow/a.wav"}, "line 2: .* lies outside the music folder"),
        ({"table": "file,seconds\nslow/a.wav,5"}, "line 2: the excerpt reaches 5 s"),
        ({"table": "file,seconds\nslow/a.wav,two"}, "line 2: seconds is 'two'"),
        ({"table": "file,code\nslow/a.wav,256"}, "line 2: the code is '256'"),
        ({"table": "file,start,onset\nslow/a.wav,1,2"}, "'start' and 'onset' mean one thing"),
        ({"table": "file,picture\nslow/a.wav,list.csv"}, "line 2: list.csv is not a picture"),
        ({"table": "name\nsong"}, "line 2 has no file to play"),
        ({"stimuli": [{"table": "other.csv"}]}, "block 1, stimuli 1: there is no file other.csv"),
        ({"stimuli": [{"table": "list.csv", "folder": "slow"}]}, "block 1, stimuli 1: table and folder do not go"),
        ({"stimuli": [{"table": "list.csv", "label": "mood"}]}, "line 2 has no mood"),
        ({"stimuli": [{"sequence": "run"}]}, "block 1, stimuli 1 names 'run', but the sequences are: none"),
        ({"stimuli": [{"composed": 100}]}, "block 1, stimuli 1: up to 100 songs"),
        ({"groups": ["musicians"]}, "block 1 names 'musicians', but the groups are: none"),
        ({"responses": ["tap"]}, "block 1 names 'tap', but the responses are: none"),
        ({"steps": [SOUND, {"kind": "question", "questions": ["x"]}]}, "block 1, step 2 asks 'x'"),
        ({"steps": [SOUND, {"kind": "cue"}]}, "block 1, step 2: a cue step needs seconds"),
        ({"steps": [{"kind": "sound", "txt": "a"}]}, "block 1, step 1, txt: .* Did you mean text"),
        (
            {"steps": [{"kind": "sound", "text": "{mood}"}]},
            "block 1, step 1: {mood} is not a label of list.csv, line 2",
        ),
        ({"steps": [{"kind": "sound", "picture": "C:/a.png"}]}, "block 1, step 1: C:/a.png lies outside"),
        ({"steps": [{"kind": "count-in"}]}, "block 1, step 1: .* has no label bpm"),
        ({"steps": [{"kind": "question", "questions": ["heard"]}]}, "block 1: step 1 is a question"),
        ({"steps": [{"kind": "sound", "analyse": True}] * 2}, "block 1: step 2 is the second with analyse"),
        ({"steps": [{"kind": "silence", "seconds": 3000}]}, "block 1: the steps of a last 50 minutes"),
        ({"repeats": 2, "not_in_a_row": "stimulus"}, "block 1, not_in_a_row: 2 of 2 trials"),
        ({"not_in_a_row": "mood"}, "block 1, not_in_a_row: .* has no label 'mood'"),
        ({"stimuli": [{}], "repeats": 5000}, "block 1 has 25000 trials"),
    ],
)
def test_a_mistake_is_named_with_its_place(music, keys, message):
    with pytest.raises(UserError, match=message):
        planned(music, **keys)


def test_the_shipped_imagery_counts_in_at_each_pieces_tempo_with_no_music_folder():
    trials = [item for item in make_plan(find_protocol("imagery"), None, 0, "P01").plan.items if item.is_trial]
    assert list(Counter(item.stimulus for item in trials).values()) == [3] * 6
    for item in trials:
        starts_s = {event.name: event.at_s for event in item.timeline.events}
        assert item.timeline.span_s == pytest.approx((starts_s["imagined"], starts_s["imagined"] + 10))
        assert starts_s["imagined"] - starts_s["click"] == pytest.approx(60 / item.labels["bpm"])
        (song,) = (sound for sound in item.timeline.sounds if sound.is_stimulus)
        assert (item.file, soundfile.info(song.file).duration) == ("", 10)


def grouped_protocol():
    rests = [{"kind": "rest", "name": name, "seconds": 1, "fixation_s": 0, "counterbalance": True} for name in "xy"]
    pages = [{"kind": "page", "name": group, "text": "Hello", "groups": [group]} for group in ("real", "sham")]
    return parse_protocol({"name": "p", "groups": ["real", "sham"], "blocks": [*pages, *rests]}, "p.toml")


def test_each_group_in_rotation_gets_each_order_of_blocks():
    plans = [make_plan(grouped_protocol(), None, 0, f"P0{number}").plan for number in (1, 2, 3, 4)]
    assert [(plan.group, *(item.block for item in plan.items)) for plan in plans] == [
        (group, group, *order) for order in ("xy", "yx") for group in ("real", "sham")
    ]


def test_a_code_without_a_number_is_not_given_a_group_by_chance():
    with pytest.raises(UserError, match=r"pilot has no number.* Choose a group: real, sham"):
        make_plan(grouped_protocol(), None, 0, "pilot")


def test_a_chosen_group_is_counterbalanced_by_itself_kept_and_exported(tmp_path):
    protocol, study = grouped_protocol(), Study.open_or_create(tmp_path / "study")
    plan = make_plan(protocol, None, 0, "P01", assign_group(protocol, "P01", "Sham", study)).plan
    simulate_session(study, "P01", "sim:muse", plan)
    assert assign_group(protocol, "p01", study=study) == Assignment("sham", 0)
    assert assign_group(protocol, "P05", "sham", study) == Assignment("sham", 1)
    assert assign_group(protocol, "P03", "real", study) == Assignment("real", 0)
    with pytest.raises(UserError, match="Choose one of: real, sham"):
        assign_group(protocol, "P02", "placebo", study)
    assert [row["group"] for row in trial_rows(study)] == ["sham", "sham"]
    export_bids(study, tmp_path / "bids")
    rows = csv.DictReader((tmp_path / "bids" / "participants.tsv").read_text().splitlines(), delimiter="\t")
    assert [row["group"] for row in rows] == ["sham"]
