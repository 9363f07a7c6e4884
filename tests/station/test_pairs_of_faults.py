"""Ten of the sessions of `benchmarks.faults`, and proof that their judge can fail."""

import json
import shutil
import struct
from dataclasses import replace

import numpy as np
import pytest

from eeglab_desktop.study.xdf import Part
from tests.support.faults import kinds
from tests.support.faults.lab import LINKS, draw, run_session
from tests.support.faults.ledger import judge

SEEDS = (0, 1, 4, 5, 8, 10, 16, 27, 54, 69)


def test_the_ten_sessions_have_every_fault_and_every_link():
    assert {fault for seed in SEEDS for fault in draw(seed)[0]} == {*kinds.DURING, *kinds.AFTERWARDS}
    assert {draw(seed)[1] for seed in SEEDS} == set(LINKS)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_sample_and_answer_is_accounted_for(tmp_path, seed):
    assert judge(*run_session(tmp_path, seed, *draw(seed))).misses == []


@pytest.mark.parametrize(
    ("seed", "other_fault", "link"), [(23, kinds.study_moved, LINKS[0]), (187, kinds.journal_lost, LINKS[0])]
)
def test_closing_with_every_disk_full_keeps_the_answers_and_counts_no_unwritten_trial(
    tmp_path, seed, other_fault, link
):
    faults = sorted((kinds.every_disk_full, other_fault), key=(kinds.DURING + kinds.AFTERWARDS).index)
    truth, reported = run_session(tmp_path, seed, faults, link)
    assert (judge(truth, reported).misses, reported.lost > 0) == ([], True)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A session with no fault."""
    truth, reported = run_session(tmp_path_factory.mktemp("whole"), 0, (), LINKS[0])
    assert (judge(truth, reported).misses, reported.lost, len(truth.answers)) == ([], 0, 4)
    return truth, reported


def lose_a_sample(folder):
    path = folder / "part-01.xdf"
    content, values = path.read_bytes(), Part(path).samples(500, 501).tobytes()
    path.write_bytes(content.replace(values, np.full(4, np.nan, "<f4").tobytes()))


def swap_two_channels(folder):
    path = folder / "part-01.xdf"
    path.write_bytes(
        path.read_bytes().replace(b">AF7<", b">XXX<").replace(b">AF8<", b">AF7<").replace(b">XXX<", b">AF8<")
    )


def shift_for_us(folder):
    """This program times the samples by their arrivals, less the headset's delay."""
    path = folder / "part-01.xdf"
    path.write_bytes(path.read_bytes().replace(b"<delay_s>0.0<", b"<delay_s>.06<"))


def shift_for_pyxdf(folder):
    """Other programs add the clock's offset to the stored times."""
    path, head = folder / "part-01.xdf", struct.pack("<HId", 4, 1, 0)
    path.write_bytes(path.read_bytes().replace(head + bytes(8), head + struct.pack("<d", 0.06)))


def lose_an_answer(folder):
    lines = (path := folder / "journal.jsonl").read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if json.loads(line).get("value") != 102))


@pytest.mark.parametrize(
    ("plant", "named"),
    [
        (lose_a_sample, ["count", "count"]),
        (swap_two_channels, ["name", "count", "name", "count", "trial", "trial", "trial", "trial"]),
        (shift_for_us, ["time"]),
        (shift_for_pyxdf, ["time"]),
        (lose_an_answer, ["answers"]),
    ],
)
def test_the_judge_finds_what_is_planted(whole, tmp_path, plant, named):
    truth, reported = whole
    study_folder = shutil.copytree(reported.study_folder, tmp_path / "study")
    plant(study_folder / "sub-P01" / "ses-01")
    misses = judge(truth, replace(reported, study_folder=study_folder)).misses
    assert [miss.split(":")[0] for miss in misses] == named
