import numpy as np
import pytest

from eeglab_desktop.calibration.calibrate import calibrate
from eeglab_desktop.calibration.pattern import haufe_patterns
from eeglab_desktop.calibration.request import Request
from tests.support.studies import noise, planted_study


def test_an_electrode_that_only_cancels_noise_has_a_weight_but_no_pattern():
    signal, shared = np.random.default_rng(0).standard_normal((2, 4000))
    measures = np.column_stack([2 * signal + shared, shared])
    weights = np.linalg.lstsq(measures, signal)[0]
    assert weights == pytest.approx([0.5, -0.5])
    assert haufe_patterns(measures, measures @ weights[:, None])[0] == pytest.approx([2, 0], abs=0.08)


@pytest.mark.parametrize("method", ["bandpower", "tangent", "rcsp"])
def test_the_pattern_lies_where_the_rhythm_was_planted_and_not_where_noise_is_cancelled(tmp_path, method):
    """Alpha varies from song to song at TP9 and AF7 alike, and equally in both classes. At TP9, liking doubles it."""
    rng, trials = np.random.default_rng(0), []
    for pair, alpha_uv in enumerate(20 * np.exp(0.4 * rng.standard_normal(15))):
        for answer in rng.permutation(["like", "dislike"]).tolist():
            sizes_uv = alpha_uv * np.array([1 + (answer == "like"), 1, 0, 0])
            trials.append((f"{answer} {pair}", answer, noise(rng, 8, sizes_uv)))
    request = Request("P01", "answer", method, permutations=20, compare=False)
    pattern = calibrate(planted_study(tmp_path, [trials]), request).result.ratings.pattern
    row, column = pattern.peak
    assert (pattern.towards, pattern.channels[row], pattern.frequencies_hz[column]) == ("like", "TP9", 10)
    # Doubling is 6 dB, and two equal classes lie two deviations apart.
    assert pattern.decibels[row][column] == pytest.approx(3, abs=0.7)
    assert abs(pattern.decibels[1][column]) < 0.8
