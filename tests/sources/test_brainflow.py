import sys

import numpy as np
import pytest

from eeglab_desktop.acquisition.contact import check_contact
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.sources.registry import make_source
from tests.support import run_json, wait_until
from tests.support.cyton import Cyton
from tests.support.reading import Reading


def playback(path, board, rows):
    np.savetxt(path, rows, fmt="%.6f", delimiter="\t")
    with Reading(f"brainflow://playback?file={path}&master_board={board}") as reading:
        wait_until(lambda: reading.health().state == "ended")
    return reading


def test_the_synthetic_board_records_and_is_marked_simulated(tmp_path):
    options = ("--study", tmp_path, "--participant", "P01", "--seconds", 2)
    result = run_json("record", "--source", "brainflow://synthetic", *options)
    described = run_json("info", f"{result['session']}/part-01.xdf")
    assert (len(described["channels"]), described["sampling_rate"], described["simulated"]) == (16, 250, True)
    assert described["n_samples"] == result["n_samples"] > 400


def test_playback_gives_every_sample_and_the_daisys_counter_steps_by_two(tmp_path):
    numbers = np.delete(np.arange(200), [126, 127, 128])
    rows = np.zeros((len(numbers), 32))
    rows[:, 0], rows[:, 1], rows[:, 30] = 2 * numbers % 256, numbers, 1.7e9 + numbers / 125
    reading = playback(tmp_path / "daisy.csv", "cyton_daisy", rows)
    assert reading.samples[:, 0].tolist() == numbers.tolist()
    assert (reading.info.rate_hz, reading.tally.counted_lost) == (125, 3)


def test_a_ganglions_impedance_rows_are_not_stored_as_eeg(tmp_path):
    rows = np.zeros((60, 15))
    rows[:, 13] = 1.7e9 + np.arange(60) / 200
    rows[:10, 8:13], rows[10:, 1:5] = [10, 20, 40, 80, 6], 1.5
    reading = playback(tmp_path / "ganglion.csv", "1", rows)
    assert reading.samples.tolist() == [[1.5] * 4] * 50
    assert reading.contact().values == {"Ch1": 5, "Ch2": 10, "Ch3": 20, "Ch4": 40, "REF": 3}


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in needs Linux's pseudo-terminals")
def test_a_cyton_streams_counts_its_loss_and_measures_impedance():
    kohm = [3, 5, 8, 12, 20, 50, 100, 400]
    with (
        Cyton(kohm, skipped=range(254, 259)) as board,
        Reading(f"brainflow://cyton?serial_port={board.port}") as reading,
    ):
        reading.wait_for(300)
        assert reading.tally.counted_lost == 5
        reading.source.measure_impedance()
        wait_until(lambda: reading.health().state == "measuring")
        wait_until(lambda: reading.health().state == "streaming")
        check = check_contact(reading)
        assert (board.gains.tolist(), board.driven.any()) == ([24] * 8, False)
    assert check.kind == "impedance"
    assert [electrode.value for electrode in check.electrodes] == pytest.approx(kohm, rel=0.02)
    assert np.abs(reading.samples - 10 * np.arange(1, 9)).max() < 0.1  # none of the test current was kept as EEG


@pytest.mark.parametrize(
    ("address", "cause"), [("cytonn", "no board"), ("playback?file=x", "master_board"), ("cyton", "serial_port")]
)
def test_a_wrong_board_says_what_it_needs(address, cause):
    with pytest.raises(UserError, match=cause):
        make_source(f"brainflow://{address}", LslClock()).open()
