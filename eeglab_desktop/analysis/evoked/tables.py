"""The numbers of an evoked analysis, with one observation in each row."""

import numpy as np

from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.evoked.search import samples_in
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.base import Cell
from eeglab_desktop.jobs.work import Result

_COLUMNS = {"amplitude": "amplitude_uv", "power": "power_percent", "coherence": "phase_consistency"}


def tidy_tables(analysis: Evoked, summary: Result) -> dict[str, list[dict[str, Cell]]]:
    """Each participant's mean where the effect was measured, their waveforms, and the clusters."""
    column, groups = _COLUMNS[analysis.measure], {p["code"]: p["group"] for p in summary["details"]["people"]}
    means: list[dict[str, Cell]] = []
    waveforms: list[dict[str, Cell]] = []
    for person in without_errors(summary["results"]):
        span = samples_in(np.array(person["times_s"]), analysis.window or summary["effect_window_s"])
        for level, average in person["averages"].items():
            electrodes, channels = person["electrodes"], person["details"]["channels"]
            if summary["test"] == "time_and_electrodes" and (picked := summary["tested_electrodes"][0]) in channels:
                electrodes, curve = [picked], person["details"]["means"][level][channels.index(picked)]
            else:
                curve = average
            who: dict[str, Cell] = {"participant": person["participant"]}
            who |= {"group": groups.get(person["participant"])} if summary["groups"] else {}
            who |= {"condition": level}
            means.append(
                who
                | {"electrodes": " ".join(electrodes), "n_epochs": person["n_epochs"][level]}
                | {"from_s": person["times_s"][span.start], "to_s": person["times_s"][span.stop - 1]}
                | {"picked_from_the_data": "no" if analysis.window else "yes", column: float(np.mean(curve[span]))}
            )
            waveforms += [who | {"time_s": t, column: value} for t, value in zip(person["times_s"], curve, strict=True)]
    in_time = [] if summary["test"] == "time_and_electrodes" else summary["clusters"]
    clusters: list[dict[str, Cell]] = [
        {"over": over, "electrodes": " ".join(cluster.get("electrodes", summary["tested_electrodes"]))}
        | {key: cluster[key] for key in ("from_s", "to_s", "mass", "p_value")}
        for over, found in (("time", in_time), ("time and electrodes", summary["map_clusters"]))
        for cluster in found
    ]
    return {"means": means, "waveforms": waveforms} | ({"clusters": clusters} if clusters else {})
