import mne
import numpy as np
import pytest

from eeglab_desktop.core.channels import canonical_name, channels_from_labels, find_column, nearest, position
from eeglab_desktop.sources.simulator import HEADSETS


@pytest.mark.parametrize(
    ("label", "name"),
    [("FP1", "Fp1"), ("Fc5.", "FC5"), ("Cz..", "Cz"), ("T3", "T7"), ("EEG O1-REF", "O1"), ("Right AUX", "Right AUX")],
)
def test_an_electrode_has_one_spelling(label, name):
    assert canonical_name(label) == name


def test_places_agree_with_mne():
    names = HEADSETS["lab64"][0].split()
    layout = mne.channels.read_layout("EEG1005")
    theirs = np.array([layout.pos[layout.names.index(name), :2] for name in names])
    ours = np.array([position(name) for name in names])
    assert min(np.corrcoef(ours[:, axis], theirs[:, axis])[0, 1] for axis in (0, 1)) > 0.99


def test_the_nearest_electrode_is_on_the_same_side():
    assert nearest("TP9", ["Cz", "T8", "T7", "Ch1"]) == "T7"
    assert nearest("TP9", ["Ch1"]) is None


def test_fp1_stands_for_af7_only_on_a_muse():
    assert find_column("AF7", {"TP9": 0, "Fp1": 1, "Fp2": 2, "TP10": 3}) == 1
    assert find_column("AF7", {"Fp1": 0, "Cz": 1}) is None


def test_nameless_and_repeated_channels_can_be_told_apart():
    assert [channel.name for channel in channels_from_labels(["", "Cz", "CZ"])] == ["Ch1", "Cz", "Cz-3"]


def test_a_name_with_its_reference_has_a_place_unless_it_is_part_of_a_chain():
    assert nearest("O1", ["EEG Fp1-CPz", "EEG P3-CPz"]) == "EEG P3-CPz"
    assert nearest("T8", ["C3:A2", "C4:A1"]) == "C4:A1"
    assert nearest("O1", ["Fp1-F7", "F7-T3", "T3-T5"]) is None
