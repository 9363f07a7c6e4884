"""The commands that wait for nothing in real time."""

import json

import numpy as np
import pytest

from eeglab_desktop.study.study import Study
from tests.support import free_port, run, run_json
from tests.support.in_process import command
from tests.support.studies import noise, write_muse_lsl, write_table

CALIBRATE_KEYS = {"method", "metric", "score", "baseline", "p_value", "usable", "n_trials", "model", "report"}


def test_with_no_display_the_demo_says_so_and_runs_the_whole_day(tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    done = run("demo", "--study", tmp_path, "--json")
    result = json.loads(done.stdout)
    assert "runs headless" in done.stderr
    assert "silently" in done.stderr
    assert result.keys() >= CALIBRATE_KEYS
    assert (result["usable"], result["simulated"], result["n_trials"]) == (True, True, 40)
    assert result["live_predictions"] > 0
    described = run_json("info", tmp_path / "sub-SIM01" / "ses-01" / "part-01.xdf")
    n_onsets = sum(len(trial.events_and_onsets) for trial in Study(tmp_path).sessions("SIM01")[0].trials())
    assert (described["channels"], described["n_markers"]) == (["TP9", "AF7", "AF8", "TP10"], 120 + n_onsets)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("info nothing.edf", "no file"),
        ("import nothing.csv --study s", "no file"),
        ("calibrate . --participant P01 --target rating", "not a study"),
        ("calibrate STUDY --participant P99 --target rating", "It has: P01"),
        ("evaluate STUDY --target colour", "Choose one of: rating"),
        ("predict nothing.model --source sim:muse", "no model file"),
        ("record --source muse --study s --participant P01", "is not a source"),
        ("record --source osc://127.0.0.1:PORT --study s --participant P01 --wait 0.2", "No EEG has arrived"),
        ("record --source sim:muse --study file/s --participant P01", "Check the path"),
    ],
)
def test_bad_input_exits_with_two_and_a_message(tmp_path, simulated, arguments, cause):
    (tmp_path / "file").touch()
    words = [
        simulated.folder if word == "STUDY" else word for word in arguments.replace("PORT", str(free_port())).split()
    ]
    done = run(*words, "--json", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_one_participant_who_cannot_be_scored_does_not_stop_the_rest(tmp_path):
    rng = np.random.default_rng(0)
    write_muse_lsl(tmp_path / "a.csv", np.vstack([noise(rng, 4, 10 * (n % 2)) for n in range(16)]))
    rows = [["A" if n < 14 else "B", "a.csv", n, 4 * n, 4, "xy"[n % 2]] for n in range(16)]
    table = write_table(
        tmp_path / "t.csv", [["participant", "eeg_file", "stimulus", "onset", "duration", "kind"], *rows]
    )
    imported = run_json("import", table, "--study", tmp_path / "s")
    assert imported == {"participants": 2, "trials": 16, "added": 16, "warnings": []}
    scored = run_json("evaluate", tmp_path / "s", "--target", "Kind")
    assert [(result["participant"], result["usable"]) for result in scored["results"]] == [("A", True), ("B", False)]
    assert "Too few songs" in scored["results"][1]["error"]
    assert scored["mean_score"] == scored["results"][0]["score"]


@pytest.mark.parametrize(
    ("name", "target", "reference"), [("muse-flicker", "flicker", 0.68), ("lab64-imagery", "imagined", 0.85)]
)
def test_auto_reaches_the_reference_on_real_recordings(tmp_path, shared_data, name, target, reference):
    command("import", shared_data / name / "trials.csv", "--study", tmp_path)
    (result,) = command("evaluate", tmp_path, "--target", target)["results"]
    assert result["usable"]
    assert result["score"] >= reference - 0.05
