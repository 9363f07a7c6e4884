"""From the listeners' files to each one's result and the group's."""

import tempfile
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.between import groups_between
from eeglab_desktop.analysis.standard.comparison import ALPHA, Estimate, most_needed
from eeglab_desktop.analysis.standard.findings import alone_in_words, verdict
from eeglab_desktop.analysis.standard.inference import across_participants
from eeglab_desktop.analysis.synchrony.contrasts import across_stimuli, compare
from eeglab_desktop.analysis.synchrony.correlation import mean_r, pseudo_values
from eeglab_desktop.analysis.synchrony.hearings import Listener, save_hearings
from eeglab_desktop.analysis.synchrony.pooling import Piece, Pooled, common_channels, pieces_of, pool
from eeglab_desktop.analysis.synchrony.shared_spectra import SharedSpectra
from eeglab_desktop.analysis.tagging.findings import frequency_in_words
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:
    from eeglab_desktop.analysis.synchrony.synchrony import Synchrony

_Z_FOR_POWER = 1.645 + 0.84  # one-sided 5 %, and a power of 80 %
_ONLY_THESE = "The p-value holds for these listeners; the interval, which reaches zero, is for people in general."


def summarise(analysis: "Synchrony", study: Study, results: list[Result]) -> Result:
    """The summary. A participant who was named alone is compared with everybody else in the study."""
    named, warnings = without_errors(results), []
    others = [code for code in study.participants() if code != named[0]["participant"]] if len(results) == 1 else []
    if others and (analysis.contrast or analysis.between):
        raise UserError("Levels and groups are compared across listeners. Name more participants, or none.")
    with tempfile.TemporaryDirectory() as scratch:
        listeners = [_listener(analysis, study, result, Path(scratch)) for result in named]
        for code in others:
            try:
                listeners.append(_listener(analysis, study, {"participant": code}, Path(scratch)))
            except UserError as error:
                warnings.append(f"{code}: Left out. {error}")
        if len(listeners) < 2:
            errors = [f"{result['participant']}: {result['error']}" for result in results if "error" in result]
            raise UserError(" ".join(["Synchrony takes at least two listeners, and there is one.", *errors, *warnings]))
        channels = common_channels(listeners)
        pieces = pieces_of(listeners, len(channels), analysis.rate_hz)
        spectra = SharedSpectra(analysis.rate_hz, (analysis.band[0], analysis.band[1]))
        pooled = pool(listeners, channels, pieces, spectra, averaged=analysis.average_hearings)
    own = {each["participant"]: _of_listener(analysis, pooled, place, each) for place, each in enumerate(named)}
    results = [own.get(result["participant"], result) for result in results]
    if not without_errors(results):
        raise UserError(results[0]["error"])
    if others:
        keys = {key: value for key, value in results[0].items() if key not in ("participant", "warnings", "details")}
        keys["verdict"] = f"{results[0]['participant']} and the {len(listeners) - 1} others. {keys['verdict']}"
        keys["details"] = {"null": correlation_of(analysis, pooled, 0)[2].tolist()}
    else:
        keys = _of_group(analysis, study, pooled, listeners, without_errors(results))
    keys["details"] |= {
        "patterns": pooled.patterns.tolist(),
        "places": {name: at for each in listeners for name, at in each.result["details"]["places"].items()},
        "stimuli": pooled.stimuli,
        "spectra": spectra.drawn,
    }
    if keys["r_of_edges"] > max(keys["r"] / 4, np.std(keys["details"]["null"])):
        warnings.append(
            f"The starts and ends of different stimuli are alike too, and give {keys['r_of_edges']:.2g} of r. "
            "That share does not count as synchrony, and was added to the null."
        )
    if analysis.beat:
        keys |= {"beat": (tests := spectra.beat_tests()), "beat_by_stimulus": spectra.peaks}
        peaks = [f"{frequency_in_words(k)} ({each['effect']:+.1f} dB)" for k, each in tests.items() if each["is_found"]]
        if tests:
            keys["verdict"] += (
                f" The shared component peaks at {', '.join(peaks)}." if peaks else " No peak at the beat."
            )
    about = {"channels": channels, "n_listeners": len(listeners), "n_stimuli": len({each.sound for each in pieces})}
    return keys | about | {"results": results, "warnings": warnings + _warnings(analysis, pooled, listeners, pieces)}


def _listener(analysis: "Synchrony", study: Study, result: Result, scratch: Path) -> Listener:
    """The EEG is read again if its file is gone or could not be written, as in a study on a read-only disk."""
    code = result["participant"]
    if "details" in result and _is_whole(path := analysis.hearings_path(study, code, result)):
        return Listener(result, path)
    arrays, measured = analysis.read_participant(study, code)
    save_hearings(arrays, path := scratch / study.participant_folder(code).name / "hearings.npz")
    return Listener(result | measured, path)


def _is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as file:
            return file.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


def correlation_of(analysis: "Synchrony", pooled: Pooled, place: int | None) -> tuple[Result, Estimate, Array]:
    """The keys, the test and the null of one listener's correlation with the others, or of everybody's."""
    rows = slice(None) if place is None else slice(place, place + 1)
    components = (pooled.averaged if analysis.average_hearings else pooled.single)[:, :, rows]
    r, null = mean_r(components[0]) or 0.0, pooled.shifted[0 if place is None else 1 + place] / components[0, 1].sum()
    null = null + (r_of_edges := pooled.edges.products(rows) / float(components[0, 1].sum()))
    p_value, margin = float((1 + np.sum(null >= r)) / (1 + len(null))), 1.96 * float(null.std())
    n_units = int(components[0, 1].any(axis=1).sum())
    if place is None and (values := pseudo_values(_among_those_paired(components[0]))) is not None:
        margin = max(margin, (across_participants(n_units).estimate(values).high or r) - r)
    estimate = Estimate(r, r - margin, min(1.0, r + margin), p_value, n_units)
    if place is not None:
        code_rows = (list(each["by_listener"]) for each in pooled.stimuli)
        estimate = replace(estimate, n_units=sum(pooled.codes[place] in codes for codes in code_rows), unit="stimuli")
    elif p_value >= ALPHA:  # the null narrows as the number of listeners grows
        needed = n_units * _Z_FOR_POWER * null.std() / max(r - r_of_edges, 1e-9)
        estimate = replace(estimate, n_needed=int(np.clip(np.ceil(needed), n_units + 1, most_needed(n_units))))
    elif r <= margin:
        estimate = replace(estimate, caution=_ONLY_THESE)
    by_level = {level: mean_r(sums[:, rows]) for level, sums in pooled.by_level.items()}
    keys = {
        "r": r,
        "null_r": float(null.mean()),
        "null_r_95": float(np.quantile(null, 1 - ALPHA)),
        "r_of_edges": r_of_edges,
        "r_p_value": p_value,
        "r_single_hearings": mean_r(pooled.single[0][:, rows]),
        "r_hearings_averaged": mean_r(pooled.averaged[0][:, rows]),
        "r_by_component": [mean_r(sums) for sums in components],
    }
    return keys | ({"r_by_level": by_level} if analysis.by else {}), estimate, null


def _among_those_paired(sums: Array) -> Array:
    paired = sums[1].any(axis=1)
    return np.asarray(sums[:, paired][:, :, paired])


def _in_words(analysis: "Synchrony", keys: Result, estimate: Estimate) -> str:
    what = "Mean r between listeners" + (", with hearings averaged" if analysis.average_hearings else "")
    sentence = f"{verdict(what, estimate)} Shifted in time, 95 % stay under {keys['null_r_95']:.2g}."
    if not analysis.average_hearings and abs(keys["r_hearings_averaged"] - keys["r"]) > 1e-5:
        sentence += f" With hearings averaged, r is {keys['r_hearings_averaged']:.3f}."
    return sentence


def _of_listener(analysis: "Synchrony", pooled: Pooled, place: int, result: Result) -> Result:
    if mean_r(pooled.single[0][:, place]) is None:
        return {"participant": result["participant"], "error": "Nobody else has their sounds and their electrodes."}
    keys, estimate, _ = correlation_of(analysis, pooled, place)
    return result | keys | estimate.as_json() | {"verdict": _in_words(analysis, keys, estimate)}


def _of_group(
    analysis: "Synchrony", study: Study, pooled: Pooled, listeners: list[Listener], people: list[Result]
) -> Result:
    keys, estimate, null = correlation_of(analysis, pooled, None)
    sentence = f"{_in_words(analysis, keys, estimate)} {alone_in_words(people) if len(people) > 2 else ''}".strip()
    if analysis.contrast or analysis.between:
        if missing := [level for level in analysis.contrast if level not in pooled.by_level]:
            raise UserError(f"No shared stimulus has the level '{missing[0]}'. Check the names after --contrast.")
        whole = (pooled.averaged if analysis.average_hearings else pooled.single)[0]
        is_b, names = None, [" minus ".join(analysis.contrast)] if analysis.contrast else []
        if analysis.between:
            groups, is_b = groups_between(study, analysis.between, [listener.result for listener in listeners])
            names.append(" minus ".join(groups))
            sides = (np.array([each is not None and each == side for each in is_b or ()]) for side in (1, 0))
            keys["r_by_group"] = {g: mean_r(whole[:, rows][:, :, rows]) for g, rows in zip(groups, sides, strict=True)}
        estimate = compare([pooled.by_level[level] for level in analysis.contrast] or [whole], is_b)
        if not analysis.between:
            b, a = ([each["by_level"].get(level) for each in pooled.stimuli] for level in analysis.contrast)
            estimate = across_stimuli(estimate, b, a)
        sentence = f"{verdict('Difference in r, ' + ', '.join(names), estimate)} {sentence}"
    return keys | estimate.as_json() | {"verdict": sentence, "details": {"null": null.round(6).tolist()}}


def _warnings(analysis: "Synchrony", pooled: Pooled, listeners: list[Listener], pieces: list[Piece]) -> list[str]:
    found, shared = [], {piece.sound for piece in pieces}
    names = {sound: own["name"] for listener in listeners for sound, own in listener.sounds.items()}
    if alone := sorted({name for sound, name in names.items() if sound not in shared}):
        found.append(f"Stimuli that only one listener heard are left out ({len(alone)}): {', '.join(alone[:10])}.")
    if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        found.append(
            f"These names stand for several sounds or excerpts, which are kept apart: {', '.join(twice[:10])}."
        )
    if len(shared) < len(pieces):
        found.append("There is only one stimulus, so the components were fitted on its other parts.")
    for listener in listeners:
        code, rows, own = listener.result["participant"], listener.rows_of(pooled.channels), listener.result["details"]
        if lacking := [name for name, row in zip(pooled.channels, rows, strict=True) if row is None]:
            found.append(f"{code}: Electrodes that they lack count as zero, which lowers r: {' '.join(lacking)}.")
        if spare := [name for row, name in enumerate(own["channels"]) if row not in rows]:
            found.append(f"{code}: Electrodes that too few others have are left out: {' '.join(spare)}.")
    counts = {n for each in listeners for own in each.sounds.values() for n in Counter(own["levels"]).values()}
    if analysis.average_hearings and len(counts) > 1:
        found.append("Not all averages hold as many hearings, and r rises with their number. Compare single hearings.")
    if analysis.beat and (unknown := pooled.spectra.without_tempo):
        found.append(f"These stimuli have neither a label `tempo` nor a steady beat: {', '.join(unknown[:10])}.")
    if any(peak["from"] == "sound" for peak in pooled.spectra.peaks):
        found.append("The tempo was estimated from the sound, and may be a multiple or a part of what one would tap.")
    return found
