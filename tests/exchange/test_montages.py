"""Electrodes get their places from a cap or a file, and keep them in sessions and models."""

import math

import mne
import numpy as np
import pytest
from click.testing import CliRunner

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.cli.import_ import import_
from eeglab_desktop.core.channels import channels_from_labels, nearest, places_in, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Recording, StreamInfo
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.exchange.montages import CAPS, with_montage
from eeglab_desktop.study.study import Study
from tests.support.lab_files import write_edf
from tests.support.studies import noise, planted_study, write_table

SOCKETS = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
TEN_TWENTY = ["Fp1", "Fp2", "F7", "Fz", "F8", "T7", "C3", "Cz", "C4", "T8", "P7", "Pz", "P8", "O1", "O2"]


def recording_of(names):
    info = StreamInfo("a.bdf", channels_from_labels(names), 128.0)
    return Recording(info, np.zeros((2, len(names))), np.arange(2) / 128)


def test_biosemis_sockets_are_neither_ears_nor_ten_twenty_sites():
    assert places_in(recording_of(SOCKETS).info) == {}
    assert nearest("TP9", SOCKETS[:32]) is None
    assert nearest("TP9", ["A1", "A2", "C3", "F4"]) == "A1"


@pytest.mark.parametrize("cap", CAPS)
def test_every_cap_places_all_its_electrodes(cap):
    size = int(cap.lstrip("abcdefghijklmnopqrstuvwxyz"))
    names = SOCKETS[:size] if cap.startswith("biosemi") else [f"E{n + 1}" for n in range(size + 1)]
    placed = with_montage(recording_of(names), cap.upper())
    assert (len(set(places_in(placed.info).values())), placed.warnings) == (len(names), ())


@pytest.mark.parametrize(
    ("cap", "names", "published"),
    [
        ("BioSemi 128", SOCKETS[:128], {"Cz": "A1", "Pz": "A19", "Oz": "A23", "Fpz": "C17", "T7": "D23", "C4": "B22"}),
        ("egi128", [f"E{n}" for n in range(1, 129)], {"Oz": "E75", "C3": "E36", "C4": "E104", "T7": "E45"}),
    ],
)
def test_a_cap_agrees_with_its_makers_ten_twenty_equivalents(cap, names, published):
    places = places_in(with_montage(recording_of(names), cap).info)
    tolerance = 0.3 if cap == "egi128" else 0.05  # a geodesic net has no electrode at most 10-20 sites
    assert max(math.dist(position(site), places[name]) for site, name in published.items()) < tolerance


def test_biosemis_small_caps_give_ten_twenty_names():
    names = list(with_montage(recording_of([*SOCKETS[:64], "Status"]), "biosemi64").info.eeg_columns)
    assert [names[index] for index in (0, 1, 26, 47, 63)] == ["Fp1", "AF7", "O1", "Cz", "O2"]


def test_a_cap_that_does_not_fit_is_refused_or_named():
    with pytest.raises(UserError, match="does not fit"):
        with_montage(recording_of(TEN_TWENTY), "biosemi128")
    with pytest.raises(UserError, match="biosemi16, biosemi32"):
        with_montage(recording_of(TEN_TWENTY), "easycap")
    assert "only 64 of the 128" in with_montage(recording_of(SOCKETS[:64]), "biosemi128").warnings[0]
    assert "no place for C7" in with_montage(recording_of(SOCKETS[:128]), "biosemi64").warnings[0]


@pytest.mark.parametrize(
    ("name", "heading", "line", "encoding"),
    [
        ("a.tsv", "name\tx\ty\tz", "{name}\t{x}\t{y}\t{z}", "utf-8"),
        ("a.csv", "Label;X (mm);Y (mm);Z (mm)", "{name};{y};{left};{z}", "utf-16"),
        ("a.ced", "Number\tlabels\tX\tY\tZ", "1\t{name}\t{y}\t{left}\t{z}", "utf-8"),
        ("a.SFP", "", "{name} {x} {y} {z}", "utf-8-sig"),
        ("a.locs", "", "1 {azimuth} {radius} {name}", "utf-8"),
    ],
)
def test_a_montage_file_gives_places_whichever_way_its_axes_point(tmp_path, name, heading, line, encoding):
    points, lines = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"], [heading]
    for label, site in [*zip(TEN_TWENTY, TEN_TWENTY, strict=True), ("mine", "FC5")]:
        x, y, z = 1000 * points[site]
        angles = {"azimuth": math.degrees(math.atan2(x, y)), "radius": math.acos(z / 95.0001) / math.pi}
        lines.append(line.format(name=label, x=x, y=y, z=z + 40, left=-x, **angles))
    (tmp_path / name).write_text("\r\n".join(filter(None, lines)), encoding=encoding, newline="")
    placed = with_montage(recording_of([*TEN_TWENTY, "mine"]), str(tmp_path / name))
    assert (places_in(placed.info)["mine"], placed.warnings) == (pytest.approx(position("FC5"), abs=0.05), ())


@pytest.mark.parametrize("name", ["a.elc", "a.csv", "a.bvef", "a.edf"])
def test_a_file_that_is_no_montage_is_refused(tmp_path, name):
    (tmp_path / name).write_text("nothing, much\n")
    with pytest.raises(UserError, match=name):
        with_montage(recording_of(TEN_TWENTY), str(tmp_path / name))


def test_places_reach_the_model_through_the_study_and_its_file(tmp_path):
    info, rng = (
        with_montage(recording_of(["A1", "A19", "B26", "C29", "D23"]), "biosemi128").info,
        np.random.default_rng(0),
    )
    trials = [(f"song {n}", n % 2, noise(rng, 12, 10 * (n % 2), 5, 128)) for n in range(8)]
    study = planted_study(tmp_path / "study", [trials], info)
    calibrate(study, Request("P01", "answer", "neuropicks", permutations=5, compare=False)).model.save(tmp_path / "m")
    model = Model.load(tmp_path / "m")
    assert model.method.adaptations()[:3] == [
        "D23 stands in for TP9.",
        "B26 stands in for TP10.",
        "C29 stands in for Fp1.",
    ]
    assert model.result.ratings.pattern.places == places_in(info)


def stored_places(folder, participant):
    return places_in(Study.open_or_create(folder).sessions(participant)[0].open_part(1).info)


def test_import_takes_a_montage_from_its_flag_or_its_table(tmp_path):
    write_edf(tmp_path / "a.bdf", names=SOCKETS[:4])
    write_table(tmp_path / "cap.csv", [["name", "x", "y", "z"], ["A1", 1, 0, 1], ["A2", 0, 1, 1]])
    rows = [["P1", "a.bdf", "x", "BioSemi 128"], ["P2", "a.bdf", "x", "Cap.csv"], ["P3", "a.bdf", "x", ""]]
    table = write_table(tmp_path / "t.csv", [["participant", "eeg_file", "stimulus", "Montage"], *rows])
    done = CliRunner().invoke(import_, [str(table), "--study", str(study := tmp_path / "s"), "--montage", "biosemi16"])
    assert (done.exit_code, "which way the head faces" in done.stderr) == (0, True)
    assert stored_places(study, "P1")["A1"] == (0, 0)
    assert stored_places(study, "P2") == {"A1": (0.4891, 0), "A2": (0, 0.4891)}
    assert list(stored_places(study, "P3")) == ["Fp1", "Fp2", "F4", "Fz"]
    with pytest.raises(UserError, match="from an import that differed"):
        import_table(table, study)
