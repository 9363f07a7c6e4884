"""What many participants' tests say together."""

from typing import Any

import numpy as np

from eeglab_desktop.calibration.result import SIGNIFICANCE
from eeglab_desktop.core.stream import Array


def holm(p_values: Array) -> Array:
    """Holm's correction, which holds however the tests depend on each other."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return corrected


def group_verdict(results: list[dict[str, Any]], *, are_independent: bool) -> dict[str, Any]:
    """The group's `verdict`, `n_usable`, `n_usable_corrected` and `group_p_value`, from each `p_value` and `usable`.

    It also adds `p_corrected` and `usable_corrected` to each result. The group's p is Fisher's, which needs tests that
    `are_independent`; otherwise it is None.
    """
    from scipy.stats import combine_pvalues

    p_values = np.array([result["p_value"] for result in results])
    for result, corrected in zip(results, holm(p_values).tolist(), strict=True):
        result |= {"p_corrected": corrected, "usable_corrected": result["usable"] and corrected < SIGNIFICANCE}
    n_usable, n_corrected = (sum(result[key] for result in results) for key in ("usable", "usable_corrected"))
    sentence = (
        f"Better than chance for {n_usable} of {len(results)} participants, where luck gives "
        f"{SIGNIFICANCE * len(results):.2g}; for {n_corrected} after Holm's correction for that many tests."
    )
    group_p = float(combine_pvalues(p_values).pvalue) if are_independent else None
    if n_usable and not n_corrected:
        sentence += (
            f" That takes p < {SIGNIFICANCE / len(results):.2g}, and so at least {20 * len(results)} permutations."
        )
    return {"verdict": sentence, "n_usable": n_usable, "n_usable_corrected": n_corrected, "group_p_value": group_p}
