import json
import random

import pytest

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.protocol_files import available_protocols
from eeglab_desktop.station.new_study import beginnings, create_study
from eeglab_desktop.station.recent_studies import recent_studies, remember_study
from eeglab_desktop.study.participant_codes import next_code, number_in
from eeglab_desktop.study.study import Study


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ("", "P01"),
        ("pilot", "P01"),
        ("P01 P02", "P03"),
        ("P01 P05", "P06"),
        ("P99", "P100"),
        ("s008 s009", "s010"),
        ("9", "10"),
        ("pilot17 MUS-01 MUS-02", "MUS-03"),
        ("exp2_03a exp2_04a", "exp2_05a"),
        ("P01 p02", "p03"),
    ],
)
def test_the_next_code_follows_the_studys_pattern(codes, expected):
    assert next_code(codes.split()) == expected


def test_the_next_code_is_never_one_that_is_taken_or_withdrawn():
    rng = random.Random(0)
    for _ in range(300):
        codes = [f"{rng.choice('PpS')}{rng.randrange(12):0{rng.randrange(1, 4)}d}" for _ in range(rng.randrange(8))]
        withdrawn = rng.sample(range(14), 4)
        code = next_code(codes, withdrawn)
        assert code.casefold() not in [each.casefold() for each in codes]
        assert number_in(code) not in withdrawn


def test_a_withdrawal_leaves_the_number_and_nothing_else_of_the_code(tmp_path):
    study = create_study("s", tmp_path, "oddball")
    for code in ("Ann01", "Ann02"):
        study.add_participant(code)
    study.withdraw("Ann02")
    assert Study(study.folder).next_code() == "Ann03"
    stored = json.loads((study.folder / "study.json").read_text())
    assert stored == {"format": 1, "name": "s", "protocol": "oddball", "withdrawn_numbers": [2]}


def test_every_shipped_protocol_is_offered_with_a_title_and_a_purpose():
    offered = beginnings()
    assert {each.protocol for each in offered} == {"", *available_protocols(None)}
    assert all(each.purpose.endswith(".") and each.title != each.protocol for each in offered)


@pytest.mark.parametrize("name", ["", " ", "a/b", "..", "CON", "what?", "x" * 61, "taken", "full"])
def test_a_bad_name_makes_nothing(tmp_path, name):
    create_study("taken", tmp_path, "oddball")
    (tmp_path / "full").mkdir()
    (tmp_path / "full" / "thesis.txt").touch()
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(UserError):
        create_study(name, tmp_path)
    assert sorted(tmp_path.rglob("*")) == before
    assert Study(tmp_path / "taken").protocol == "oddball"


def test_a_study_is_not_made_inside_another(tmp_path):
    with pytest.raises(UserError, match="inside another"):
        create_study("inner", create_study("outer", tmp_path).folder / "deeper")


def test_the_last_study_of_older_settings_is_the_first_recent_one(tmp_path):
    old, new = Study.open_or_create(tmp_path / "old"), Study.open_or_create(tmp_path / "new")
    (home_folder() / "settings.json").write_text(json.dumps({"format": 1, "last_study": str(old.folder)}))
    remember_study(Settings.load(), new.folder)
    (new.folder / "study.json").write_text("{")
    listed = [(each.name, each.state) for each in recent_studies(Settings.load())]
    assert listed == [("new", "Cannot be read"), ("old", "0 participants")]
    assert old.protocol == ""
