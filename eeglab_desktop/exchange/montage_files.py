"""Reading where electrodes lie from a montage file, and flattening that into a view of the head from above."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import canonical_name, places_of
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.core.tables import parse_number, read_rows, read_text
from eeglab_desktop.core.text import folded
from eeglab_desktop.system.temporary import temporary_folder

_TABLES = (".csv", ".tsv", ".ced")
MONTAGE_SUFFIXES = (".loc", ".locs", ".eloc", ".elc", ".elp", ".sfp", ".bvef", ".csd", ".xyz", ".txt", *_TABLES)
_LARGEST_BYTES = 5 * 2**20
RIM_DEGREES = 92  # from Cz down to Fpz and T8, on a spherical head
_LANDMARK_RADIUS = 1.25  # the nasion and the ears lie 50 % from Cz, and the rim 40 %
_LANDMARKS = {"nasion": (0, 1.25), "nas": (0, 1.25), "lpa": (-1.25, 0), "rpa": (1.25, 0)}
_WORST_FIT = 0.35  # the mean distance, in head radii, of named electrodes from their usual places


def read_montage_file(path: Path) -> tuple[dict[str, Place], list[str]]:
    """Each electrode's place, by its name, and warnings."""
    if path.suffix.lower() not in MONTAGE_SUFFIXES or path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path.name} is no montage file. Choose one of these kinds: {', '.join(MONTAGE_SUFFIXES)}.")
    points = _read_table(path) if path.suffix.lower() in _TABLES else _read_through_mne(path)
    points = {name: point for name, point in points.items() if np.isfinite(point).all() and np.any(point)}
    if len(points.keys() - _LANDMARKS) < 2:
        raise UserError(f"{path.name} gives no electrode positions. Choose another file, or a standard cap.")
    places, is_checked = _nose_up(path, flattened(points))
    is_ambiguous = not is_checked and path.suffix.lower() in (".csv", ".tsv", ".elc")
    assumed = f"{path.name} does not show which way the head faces. It was taken that x points right and y to the nose."
    return {name: place for name, place in places.items() if name not in _LANDMARKS}, [assumed] * is_ambiguous


def points_of(montage: Any) -> dict[str, Array]:
    """The (3,) position of each electrode and landmark in one of MNE's montages."""
    found = montage.get_positions()
    landmarks = {name: found[name] for name in _LANDMARKS if found.get(name) is not None}
    return {canonical_name(str(name)): point for name, point in found["ch_pos"].items()} | landmarks


def flattened(points: dict[str, Array]) -> dict[str, Place]:
    """Points with z upwards, in any unit, as places whose distance from the middle is their angle from the top."""
    xyz = np.array(list(points.values()), float)
    xyz /= np.abs(xyz).max()
    # The origin usually lies between the ears, well below the middle of the sphere that fits the scalp.
    fit, _, _, singular = np.linalg.lstsq(np.c_[2 * xyz, np.ones(len(xyz))], (xyz**2).sum(axis=1))
    x, y, z = (xyz - fit[:3] if len(xyz) >= 8 and singular[-1] > 0.03 * singular[0] else xyz).T
    flat = np.degrees(np.arctan2(np.hypot(x, y), z)) / RIM_DEGREES * np.exp(1j * np.arctan2(y, x))
    if marks := [abs(at) for name, at in zip(points, flat, strict=True) if name in _LANDMARKS]:
        flat *= _LANDMARK_RADIUS / max(float(np.mean(marks)), 0.5)  # a real head is no sphere
    return {name: (round(at.real, 4), round(at.imag, 4)) for name, at in zip(points, flat.tolist(), strict=True)}


def _nose_up(path: Path, places: dict[str, Place]) -> tuple[dict[str, Place], bool]:
    """Programs differ in which axis points to the nose. Landmarks and 10-20 names tell, if there are any."""
    usual = places_of(list(places)) | {name: place for name, place in _LANDMARKS.items() if name in places}
    telling = [name for name, place in usual.items() if math.hypot(*place) > 0.3]
    if len(telling) < 3:
        return places, False
    given, wanted = (np.array([complex(*each[name]) for name in telling]) for each in (places, usual))
    misfits = {turn: np.abs(given * turn - wanted).mean() for turn in (1, 1j, -1, -1j)}
    turn = min(misfits, key=misfits.__getitem__)
    if misfits[turn] > _WORST_FIT:
        raise UserError(
            f"In {path.name}, {', '.join(telling[:3])} and others lie far from where their names say. Check that z "
            "points upwards, and that left and right are not swapped."
        )
    turned = {name: complex(*place) * turn for name, place in places.items()}
    return {name: (place.real, place.imag) for name, place in turned.items()}, True


def _read_table(path: Path) -> dict[str, Array]:
    """A table of names with x, y and z, such as BIDS's electrodes.tsv, or EEGLAB's .ced, whose x points to the nose."""
    header, *rows = [row.cells for row in read_rows(path)] or [[]]
    columns = [(folded(heading).replace("(", " ").split() or [""])[0] for heading in header]
    naming = next((n for n in ("name", "labels", "label", "ch_name", "electrode", "channel") if n in columns), "")
    if not naming or not {"x", "y", "z"} <= set(columns):
        raise UserError(f"{path.name} needs a heading row with the columns name, x, y and z. Add it.")
    points = {}
    for cells in (dict(zip(columns, row, strict=False)) for row in rows):
        name = cells.get(naming, "")
        name = folded(name) if folded(name) in _LANDMARKS else canonical_name(name)
        if name and name in points:
            raise UserError(f"{path.name} lists {name} twice. Delete one of the rows.")
        x, y, z = np.array([parse_number(cells.get(axis, "")) for axis in "xyz"], float)
        points[name] = np.array([-y, x, z] if path.suffix.lower() == ".ced" else [x, y, z])
    return points


def _read_through_mne(path: Path) -> dict[str, Array]:
    import mne

    # MNE reads in the system's code page, so letters beyond English go through it as numbers.
    text = re.sub(r"[^\0-}]", lambda sign: " " if sign[0].isspace() else f"~{ord(sign[0])}~", read_text(path))
    with temporary_folder() as folder:  # MNE takes only plain text, and suffixes in lower case
        (copy := folder / f"montage{path.suffix.lower()}").write_bytes(text.encode())
        try:
            with mne.use_log_level("error"), np.errstate(all="ignore"):
                points = points_of(mne.channels.read_custom_montage(copy))
        except Exception as error:  # MNE raises many kinds
            raise UserError(
                f"{path.name} is not laid out as a {path.suffix} montage is. Export it again, or save the positions "
                "as CSV with the columns name, x, y and z."
            ) from error
    return {re.sub(r"~(\d+)~", lambda number: chr(int(number[1])), name): point for name, point in points.items()}
