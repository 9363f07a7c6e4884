"""The methods paragraph and the tidy tables of tracking."""

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.base import Cell
from eeglab_desktop.analysis.tracking.fitting import N_DRAWS
from eeglab_desktop.analysis.tracking.ridge import PENALTIES
from eeglab_desktop.analysis.tracking.summary import features_in_words
from eeglab_desktop.analysis.tracking.tracking import Tracking
from eeglab_desktop.jobs.work import Result

_DEFINITIONS = {
    "onsets": "Onsets were the half-wave rectified slope of the envelope (the cube root of the mean amplitude).",
    "envelope": "The envelope was the cube root of the mean amplitude.",
    "flux": "Spectral flux was the summed rise of the cube root of the magnitude spectrum, in frames of 23 ms.",
}
_PARTICIPANT_KEYS = ("participant", "group", "r", "null_r", "tracking_p_value", "r_added", "n_songs")


def methods_paragraph(analysis: Tracking, summary: Result) -> str:
    """What was done, for a paper."""
    people, features = without_errors(summary["results"]), features_in_words(analysis)
    electrodes = f"the electrodes {analysis.channels}" if analysis.channels else "all electrodes"
    model = f"reconstructed {features}, filtered to the same band, from {electrodes}"
    model = model if analysis.backward else f"predicted {electrodes}, one by one, from {features}"
    n_folds = sorted({len(person["details"]["penalties"]) for person in people})
    folds = str(n_folds[0]) if len(n_folds) == 1 else f"{n_folds[0]} to {n_folds[-1]}"
    held_out = (
        "Songs were held out whole" if all(p["n_songs"] for p in people) else "Songs, or fifths of them, were held out"
    )
    sentences = [
        f"The EEG was filtered from {analysis.band[0]:g} to {analysis.band[1]:g} Hz (zero-phase FIR) and resampled to "
        f"{analysis.rate_hz:g} Hz on the stimulus's clock.",
        f"The first {analysis.skip[0]:g} s of each trial were left out." if analysis.skip[0] else "",
        "Hearings of one stimulus were averaged." if analysis.is_averaged else "Each hearing was scored by itself.",
        f"For each participant, ridge regression over lags of {analysis.lags[0]:g} to {analysis.lags[1]:g} ms {model}.",
        *(_DEFINITIONS.get(name.lower(), "") for name in analysis.feature),
        f"{held_out}, in {folds} folds, and the penalty ({PENALTIES[0]:g} to {PENALTIES[-1]:g} times each input's "
        "variance) was chosen by cross-validation within the training folds.",
        f"Pearson's r was averaged over held-out stimuli{'' if analysis.backward else ' and electrodes'}.",
        f"For the null, each song was shifted circularly by a random time and the weights were fitted again, {N_DRAWS} "
        "times; each participant's p-value is one-sided.",
        _test_in_words(analysis, summary, len(people)),
    ]
    if found := summary["identification"]:
        sentences.append(
            f"For identification, each window of {found['window_s']} s of held-out EEG was given to the song with "
            "which the model correlated best at the same moment."
        )
    return " ".join(filter(None, sentences))


def _test_in_words(analysis: Tracking, summary: Result, n_people: int) -> str:
    if not (analysis.by or analysis.between):
        return f"Across {n_people} participants, r was compared with its null by a two-sided t-test." * (n_people > 1)
    shared = "One model served both conditions. " if analysis.by else ""
    if summary["p_value"] is None:
        return f"{shared}The design allowed no test of the difference in r."
    return f"{shared}The difference in r had a two-sided t-test, with {summary['n_units']} {summary['unit']} as units."


def tidy_tables(analysis: Tracking, summary: Result) -> dict[str, list[dict[str, Cell]]]:
    """A row for each participant, stimulus, electrode, lag and window length. Empty tables are left out."""
    stems = ("participants", "stimuli", "conditions", "electrodes", "responses", "identification")
    tables: dict[str, list[dict[str, Cell]]] = {stem: [] for stem in stems}
    for person in without_errors(summary["results"]):
        who, details = {"participant": person["participant"]}, person["details"]
        tables["participants"].append({key: person[key] for key in _PARTICIPANT_KEYS if key in person})
        headings = ("stimulus", "level", "n_hearings", "r")
        tables["stimuli"] += [who | dict(zip(headings, row, strict=True)) for row in details["stretches"]]
        tables["conditions"] += [who | {"level": level, "r": r} for level, r in person.get("r_by_level", {}).items()]
        if found := person["identification"]:
            tables["identification"] += [who | each | {"chance": found["chance"]} for each in found["by_length"]]
        if analysis.backward:
            continue
        by_channel = zip(details["channels"], details["r_by_channel"], strict=True)
        tables["electrodes"] += [who | {"electrode": name, "r": r} for name, r in by_channel]
        tables["responses"] += [
            who | {"feature": feature, "electrode": name, "lag_s": lag_s, "weight_uv": weight}
            for feature, responses in zip(analysis.feature, details["responses_uv"], strict=True)
            for name, response in zip(details["channels"], responses, strict=True)
            for lag_s, weight in zip(details["lags_s"], response, strict=True)
        ]
    return {stem: rows for stem, rows in tables.items() if rows}
