"""Whatever release 0.2.0 offered is still offered. Additions pass; a removal or a new name fails."""

import csv
import json
import shutil
from operator import itemgetter

import pytest

from eeglab_desktop import open_study
from tests.released.contract import RELEASE
from tests.support import run_json


def flag_changes(then, now):
    """The ways in which a flag would now fail a script that was written for the release."""
    (old_least, old_most), (least, most) = then["range"], now["range"]
    changed = {
        "is now required": now["required"] and not then["required"],
        "takes its value differently": now["takes_value"] != then["takes_value"],
        "no longer repeats": then["repeats"] and not now["repeats"],
        "has another default": now["default"] != then["default"],
        "lost a choice": now["choices"] and not (then["choices"] and set(then["choices"]) <= set(now["choices"])),
        "has a higher minimum": least is not None and (old_least is None or least > old_least),
        "has a lower maximum": most is not None and (old_most is None or most < old_most),
    }
    return [change for change, has_happened in changed.items() if has_happened]


def broken_flags(then, now):
    for command, old_flags in then.items():
        flags = now.get(command, {})
        for name in sorted(old_flags.keys() | flags.keys()):
            if name not in flags:
                yield f"{command} {name} is gone"
            elif name in old_flags:
                yield from (f"{command} {name} {change}" for change in flag_changes(old_flags[name], flags[name]))
            elif flags[name]["required"]:
                yield f"{command} {name} is new and required"


def accepts_old_calls(then, now):
    """The old parameters come first and unchanged, but for a default gained, and any new one may be left out."""
    if then is None or now is None:
        return then == now
    kept = len(now) >= len(then) and all(
        new == old or (old[2] is None and new[:2] == old[:2]) for old, new in zip(then, now, strict=False)
    )
    return kept and all(default is not None or kind.startswith("VAR_") for _, kind, default in now[len(then) :])


def broken_names(then, now):
    for name, parameters in then.items():
        if name not in now:
            yield f"{name} is gone"
        elif not accepts_old_calls(parameters, now[name]):
            yield f"{name} took {parameters} and now takes {now[name]}"


def test_every_command_flag_and_public_name_is_kept(then_and_now):
    then, now = then_and_now("interface")
    assert [*broken_flags(then["commands"], now["commands"]), *broken_names(then["names"], now["names"])] == []


def test_commands_on_files_print_every_json_key(then_and_now):
    then, now = then_and_now("file_commands")
    assert [(line, key) for line, keys in then.items() for key in keys if key not in now[line]] == []


def test_the_releases_study_opens_whole(tmp_path):
    study = open_study(shutil.copytree(RELEASE / "study", tmp_path / "study"))
    expected = json.loads((RELEASE / "trials.json").read_text(encoding="utf-8"))
    assert study.participants.keys() == expected.keys()
    for code, participant in study.participants.items():
        for trial, (stimulus, answers, n_times, spread_uv) in zip(participant.trials, expected[code], strict=True):
            eeg_uv = trial.to_mne().get_data("eeg", units="uV")
            assert (trial.stimulus, trial.answers, eeg_uv.shape[1]) == (stimulus, answers, n_times)
            assert eeg_uv.std(axis=1) == pytest.approx(spread_uv, rel=1e-5)


def test_the_releases_models_give_the_predictions_that_it_exported(tmp_path):
    run_json("export", shutil.copytree(RELEASE / "study", tmp_path / "study"), "--predictions", tmp_path / "now.csv")
    then, now = (
        list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))
        for path in (RELEASE / "predictions.csv", tmp_path / "now.csv")
    )
    by_model = itemgetter("participant", "model")  # the newest file comes first, and a checkout keeps no dates
    assert sorted(({column: row[column] for column in then[0]} for row in now), key=by_model) == sorted(
        then, key=by_model
    )
