"""What every standard analysis gets from the frame: flags, warnings, kept files, and the Python interface."""

import csv
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import mne
import numpy as np
import pytest
from click.testing import CliRunner

from eeglab_desktop import open_study
from eeglab_desktop.analysis.options import Numbers
from eeglab_desktop.analysis.past_results import past_results
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.analysis.standard.base import BY, CONTRAST, SHARED_OPTIONS, StandardAnalysis
from eeglab_desktop.cli.analyse import analysis_command
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.reports.page import Charts
from eeglab_desktop.study.study import Study
from tests.support.planted import PlantedTrial, plant

ODD = "=<b>$x$"
EEG = np.random.default_rng(0).normal(0, 10, (4, 2560))


@dataclass(frozen=True, kw_only=True)
class Counting(StandardAnalysis):
    name = command_help = title = hint = "counting"
    options = (BY, CONTRAST, Numbers("frequencies", "--hz", lowest=1, highest=99), *SHARED_OPTIONS)
    by: str
    contrast: tuple
    frequencies: tuple

    def analyse_participant(self, study, participant):
        reader = self.open_signals(study, participant)
        return {"effect": len(reader.selection.examples), "details": {}} | reader.account("Few trials.")

    def combine(self, study, results):
        asked = [self.contrast, self.frequencies]
        return {"results": results, "verdict": ODD, "asked": asked, "warnings": ["Of all."], "details": {}}

    def figures(self, summary):
        with (charts := Charts()).drawing("A caption", 1) as figure:
            figure.suptitle(ODD)
        return charts

    def methods(self, summary):
        return "Trials were counted."

    def tidy_tables(self, summary):
        return {"counts": [{"level": ODD, "value": -1.5}]}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setitem(ANALYSES, "counting", Counting)
    markers = [(0.1, "1"), (2, "1"), (4, "2"), (6.5, "1")]
    trials = [PlantedTrial(EEG, answers={"liking": liking}, markers=markers) for liking in (1, 5)]
    study = plant(tmp_path / "study", {"A": trials, "B": trials, "C": []})
    study.sessions("B")[0].set_excluded(2, True)
    return study


@pytest.mark.parametrize("words", ["DIR --hz 20 30", "--hz 20 30 DIR", "--hz=20 DIR --hz 30"])
def test_a_flag_takes_several_numbers_on_either_side_of_the_folder(study, words):
    words = [str(study.folder) if word == "DIR" else word for word in words.split()]
    done = CliRunner().invoke(analysis_command(Counting), [*words, "--contrast", "-1", "1", "--jobs", "1", "--json"])
    assert json.loads(done.stdout)["asked"] == [["-1", "1"], [20, 30]]


def test_a_result_is_kept_with_its_warnings_figures_and_tables(study):
    result = open_study(study.folder).analyse("counting", contrast=(2, 1), hz=20)
    assert result["asked"] == [["2", "1"], [20]] and "details" not in {*result, *result["results"][0]}
    assert result["warnings"] == [
        "Of all.",
        "A, B: Few trials.",
        "B: Trials that are left out: 1 (excluded by hand).",
        "C: Left out. No trial can be analysed. Record or import some first.",
    ]
    (figure,) = result["figures"]
    assert ODD in ElementTree.parse(figure["svg"]).getroot().itertext()
    assert Path(figure["png"]).read_bytes().startswith(b"\x89PNG")
    with Path(result["tables"]["counts"]).open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.DictReader(file)) == [{"level": f"'{ODD}", "value": "-1.5"}]
    page = Path(result["report"]).read_text(encoding="utf-8")
    assert ODD not in page and "<td>excluded by hand</td>" in page and "Trials were counted." in page


def test_past_results_move_with_the_study_and_go_with_a_withdrawal(study, tmp_path):
    for code in "AB":
        Path(open_study(study.folder).analyse("counting", participants=code)["report"]).unlink()
    moved = Study(shutil.copytree(study.folder, tmp_path / "moved"))
    newest, oldest = past_results(moved)
    assert (newest.rows[0][:2], oldest.rows[0][:2]) == (["B", "+1.00"], ["A", "+2.00"])
    assert Path(newest.figures[0]["svg"]).is_relative_to(moved.folder.resolve())
    (oldest.report.with_suffix("") / "result.json").write_text("{")
    assert past_results(moved) == [newest]
    moved.withdraw("A")
    assert not list((moved.folder / "reports").iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrst": (1, 2)}, "Did you mean 'contrast'"),
        ({"contrast": "a b"}, "2 different levels"),
        ({"contrast": ("a", "A")}, "2 different levels"),
        ({"hz": [float("nan")]}, "numbers from 1 to 99"),
        ({"clean": "no"}, "True or False"),
        ({"participants": "C"}, "No trial can be analysed"),
    ],
)
def test_wrong_options_are_refused(study, options, message):
    with pytest.raises(UserError, match=message):
        open_study(study.folder).analyse("counting", **options)


def test_epochs_are_those_that_mne_cuts_from_the_filtered_recording(study):
    with pytest.warns(UserWarning) as said:
        epochs = open_study(study.folder).participants["A"].epochs("marker", -0.2, 0.5, band=(1, 30))
    assert any("lack EEG, are left out: 1 of 8." in str(each.message) for each in said)
    raw = mne.io.RawArray(np.tile(EEG, 2) * 1e-6, mne.create_info(4, 256, "eeg"), verbose="error")
    events = np.array([(round(time * 256), 0, 1) for time in (2, 4, 6.5, 10.1, 12, 14, 16.5)])
    raw.filter(1, 30, verbose="error")
    expected = mne.Epochs(raw, events, None, -0.2, 0.5, baseline=None, preload=True, verbose="error")
    np.testing.assert_allclose(epochs.get_data(), expected.get_data(), atol=1e-9)
    np.testing.assert_allclose(epochs.times, expected.times)
    assert len(epochs["2"]) == 2 and epochs.metadata["liking"].tolist() == [1, 1, 1, 5, 5, 5, 5]
    assert epochs.get_montage().ch_names == ["TP9", "AF7", "AF8", "TP10"]
