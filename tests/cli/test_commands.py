import csv
import json
import subprocess
import sys
import time

import numpy as np
import pytest
import pyxdf

from eeglab_desktop.core.stream import gap_rows
from eeglab_desktop.exchange.formats.recordings import read_recording
from eeglab_desktop.study.study import Study
from tests.support import ROOT, end_politely, free_port, run, run_json, start_listening, wait_until
from tests.support.in_process import command
from tests.support.muse import MuseSender
from tests.support.studies import noise, write_muse_lsl, write_table


def record_osc(folder, port, *more):
    source = ("--source", f"osc://127.0.0.1:{port}", "--wait", 120)  # a busy computer is slow to start a sender
    return start_listening("record", *source, "--study", folder, "--participant", "P01", *more)


def test_a_display_that_cannot_be_opened_gets_a_message_and_no_abort(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no such platform")
    done = run()
    assert (done.returncode, "The display cannot be opened" in done.stderr) == (2, True)


def test_record_keeps_every_sample_from_the_first(tmp_path):
    with (
        record_osc(tmp_path, port := free_port(), "--seconds", 4, "--json") as process,
        MuseSender(port, 220, count=660),
    ):
        result = json.loads(process.communicate()[0])
    assert (result["n_samples"], result["lost_samples"]) == (660, 0)
    recording = read_recording(tmp_path / result["session"] / "part-01.xdf")
    assert (recording.samples[:, 0].tolist(), recording.info.rate_hz) == (list(range(660)), 220)
    before = next(event for event in Study(tmp_path).sessions("P01")[0].events() if event["event"] == "check")
    assert (before["when"], before["electrodes"][1]["grade"]) == ("before", "good")


def test_record_killed_opens_in_pyxdf_short_of_at_most_one_second(tmp_path):
    with record_osc(tmp_path, port := free_port()) as process, MuseSender(port) as sender:
        wait_until(lambda: sender.next_number > 900)
        process.kill()
        n_sent = sender.next_number
    numbers = pyxdf.load_xdf(tmp_path / "sub-P01/ses-01/part-01.xdf")[0][0]["time_series"][:, 0]
    assert numbers.tolist() == list(range(len(numbers)))
    assert n_sent - len(numbers) <= 256


def test_a_sender_killed_and_restarted_leaves_one_session_every_sample_and_one_gap(tmp_path):
    def sender(first):
        command = [sys.executable, "-m", "tests.support.muse", str(port), str(first)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT)

    sent = []
    with record_osc(tmp_path, port := free_port(), "--json") as process:
        for first in (0, 100_000):
            with sender(first) as child:
                lines = [child.stdout.readline() for _ in range(70)]
                child.kill()
                sent.append([line.split() for line in lines + child.stdout.readlines()])
            if not first:
                assert any("No EEG for 2 s" in line for line in process.stderr)
        time.sleep(0.5)
        end_politely(process)
        result = json.loads(process.communicate()[0])
    (session,) = Study(tmp_path).sessions("P01")
    recording = session.open_part(1).read()
    (gap_row,) = gap_rows(recording.times, 256)
    for numbers, first, bursts in zip(np.split(recording.samples[:, 0], [gap_row]), (0, 100_000), sent, strict=True):
        assert numbers.tolist() == list(range(first, first + len(numbers)))
        assert 0 <= first + len(numbers) - int(bursts[-1][0]) <= 12  # it may die between sending and telling
    true_gap_s = float(sent[1][0][1]) - float(sent[0][0][1]) - (gap_row - 1) / 256
    assert np.diff(recording.times)[gap_row - 1] == pytest.approx(true_gap_s, abs=0.01)
    assert result["lost_samples"] == pytest.approx(true_gap_s * 256, abs=30)
    assert [event["event"] for event in session.events()].count("gap") == 1


def test_a_real_session_never_runs_silently(tmp_path, music):
    eeg = write_muse_lsl(tmp_path / "eeg.csv", noise(np.random.default_rng(0), 20))
    done = run("record", "--source", f"replay:{eeg}", "--study", tmp_path, "--participant", "P01", "--music", music)
    assert (done.returncode, "No sound device" in done.stderr) == (2, True)
    assert Study(tmp_path).sessions("P01") == []


def test_a_person_rates_at_the_terminal(tmp_path, sound):
    import soundfile

    soundfile.write(tmp_path / "=beep.wav", 0.1 * np.ones(4000), 8000)
    eeg = write_muse_lsl(tmp_path / "eeg.csv", noise(np.random.default_rng(0), 60))
    options = ("--study", tmp_path, "--participant", "P01", "--music", tmp_path)
    assert run_json("record", "--source", f"replay:{eeg}", *options, input="9\n4\n")["ending"] == "finished"
    (trial,) = Study(tmp_path).sessions("P01")[0].trials()
    assert (trial.stimulus, trial.answers) == ("=beep", {"rating": 4})


def test_a_real_muse_run_over_osc_is_predicted_by_a_model_from_the_other_runs(tmp_path, shared_data):
    folder = shared_data / "muse-flicker"
    with (folder / "trials.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    others = [[row[0], folder / row[1], *row[2:]] for row in rows if row[1] != "run6.csv"]
    command("import", write_table(tmp_path / "t.csv", [header, *others]), "--study", tmp_path)
    model = command("calibrate", tmp_path, "--participant", "M1", "--target", "flicker")["model"]
    run6 = read_recording(folder / "run6.csv")
    source = f"osc://127.0.0.1:{(port := free_port())}"
    with (
        start_listening("predict", model, "--source", source, "--seconds", 40, "--json") as process,
        MuseSender(port, sample=lambda number: (800 + run6.samples[number, :4]).tolist()),
    ):
        made = [json.loads(line) for line in process.communicate()[0].splitlines()]
    ends = np.array([run6.times[line["sample"] - 1] for line in made])
    heard = [row for row in rows if row[1] == "run6.csv" and float(row[3]) + 3 < ends[-1]]
    right = [made[np.abs(ends - float(row[3]) - 3).argmin()]["value"] == row[5] for row in heard]
    assert len(right) >= 9
    assert np.mean(right) >= 0.7
