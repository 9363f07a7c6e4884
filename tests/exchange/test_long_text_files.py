"""A text recording is read in pieces. Neither their size nor the file's encoding may change what is read."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.speed.text_files import write_mind_monitor
from eeglab_desktop.exchange.formats import row_index
from eeglab_desktop.exchange.formats.csv_cells import cells_in, numbers_in
from eeglab_desktop.exchange.formats.plain_csv import read_text_file
from eeglab_desktop.exchange.formats.text_rows import split_rows

_CELLS = ["1.5", "-2,25", " 3e2 ", "", "n/a", "\xa07", "\N{MINUS SIGN}4", "0." + "3" * 300]
_VALUES = [1.5, -2.25, 300, np.nan, np.nan, 7, -4, 1 / 3]


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_ragged_rows_give_the_cells_and_numbers_that_were_written(tmp_path, monkeypatch, encoding, line_end):
    monkeypatch.setattr(row_index, "PIECE_BYTES", 700)
    rng = np.random.default_rng(0)
    drawn = [rng.integers(0, 4 if line < 1100 else 8, rng.integers(1, 6)) for line in range(1700)]
    text = "".join(";".join(_CELLS[kind] for kind in kinds) + line_end for kinds in drawn)
    (path := tmp_path / "a.csv").write_bytes(text.encode(encoding))
    filled = {line: [*kinds, *[3] * 5] for line, kinds in enumerate(drawn, 1) if (kinds != 3).any()}
    with path.open("rb") as file:
        rows, _ = split_rows(path, file)
        assert [row.line for row in rows] == list(filled)
        assert cells_in(rows, 2) == [_CELLS[kinds[2]].strip() for kinds in filled.values()]
        expected = [[_VALUES[kinds[column]] for column in (4, 0, 1)] for kinds in filled.values()]
        np.testing.assert_array_equal(numbers_in(path, rows, (4, 0, 1)), expected)


def test_mind_monitors_file_is_read_without_being_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(row_index, "PIECE_BYTES", 2**16)
    write_mind_monitor(path := tmp_path / "muse.csv", 70)
    tracemalloc.start()
    try:
        recording = read_text_file(path, None, ())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    samples = [line.split(",")[21:25] for line in path.read_text().splitlines()[1:] if ",,," not in line]
    np.testing.assert_array_equal(recording.samples, np.array(samples, float).astype(np.float32))
    assert [(marker.row, marker.text) for marker in recording.markers] == [(256, "/Marker/1"), (61 * 256, "/Marker/1")]
    assert peak < 0.75 * path.stat().st_size
