"""The participants' spectra together. With two or more, the participant is the unit."""

from typing import TYPE_CHECKING

import numpy as np

from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.between import groups_between
from eeglab_desktop.analysis.standard.comparison import Estimate
from eeglab_desktop.analysis.standard.inference import across_participants, of_group
from eeglab_desktop.analysis.tagging.findings import Cells, findings_of
from eeglab_desktop.analysis.tagging.peaks import screened
from eeglab_desktop.analysis.tagging.shared_order import beyond_shared_course
from eeglab_desktop.analysis.tagging.spectrum import finite_mean, noise_of
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.study.study import Study

if TYPE_CHECKING:
    from eeglab_desktop.analysis.tagging.tagging import Tagging

_OWN_KEYS = ("participant", "details", "warnings", "left_out")


def tag_group(analysis: "Tagging", study: Study, results: list[Result]) -> Result:
    """The summary. For one participant it is their own test."""
    people = without_errors(results)
    if len(people) == 1 and not analysis.between:
        if analysis.contrast and "differences" not in people[0]:
            raise UserError("The participant has only one of the two levels. Check their names, or add the others.")
        return {key: value for key, value in people[0].items() if key not in _OWN_KEYS} | {"results": results}
    peaks = _peaks(people, is_beat=not analysis.hz)
    differences, compared, warnings = _differences(analysis, study, people, peaks)
    found, cautions = findings_of(analysis, peaks, differences, compared, () if analysis.between else people)
    tempos = {tempo["stimulus"]: tempo for each in people for tempo in each["tempos"]}
    channels = list(dict.fromkeys(name for each in people for name in each["channels"]))
    about = {"channels": channels, "tempos": list(tempos.values()), "warnings": warnings + cautions}
    return found | about | {"results": results}


def _peaks(people: list[Result], *, is_beat: bool) -> Cells:
    cells: dict[tuple[str, str], list[tuple[float, Result]]] = {}
    for person in people:
        for cell in person["details"]["cells"]:
            level, name = cell["level"], cell["frequency"]
            cells.setdefault((level, name), []).append((person["snr_db"][level][name], cell))
    peaks = {}
    for (level, name), own in cells.items():
        estimate = across_participants(len(own)).estimate(np.array([snr_db for snr_db, _ in own]))
        profiles = np.array([cell["profile"] for _, cell in own], float)
        shape, seconds = finite_mean(profiles / noise_of(profiles)[:, None]), [cell["seconds"] for _, cell in own]
        peaks[level, name] = screened(estimate, shape, float(np.median(seconds)), None if is_beat else float(name))
    return peaks


def _differences(
    analysis: "Tagging", study: Study, people: list[Result], peaks: Cells
) -> tuple[dict[str, Estimate], str, list[str]]:
    """Each frequency's difference between levels or groups, what was compared, and warnings."""
    if not (analysis.contrast or analysis.between):
        return {}, "", []
    levels = list(analysis.contrast) or list(dict.fromkeys(level for level, _ in peaks))
    if not analysis.contrast and len(levels) > 1:
        raise UserError("To compare groups, choose two levels with --contrast or one with --only, or leave out --by.")
    is_b, compared = None, " minus ".join(analysis.contrast)
    if analysis.between:
        (b, a), is_b = groups_between(study, analysis.between, people)
        compared = f"{compared}, {b} against {a}" if compared else f"{b} minus {a}"
    differences, warnings, refusal = {}, [], None
    for name in dict.fromkeys(name for _, name in peaks):
        values = [[each["snr_db"].get(level, {}).get(name) for each in people] for level in levels]
        try:
            group = of_group(people, values[0], values[1] if analysis.contrast else None, is_b)
        except UserError as error:
            refusal = error
            continue
        differences[name] = group.comparison.estimate(group.values_of(*values))
        if group.design == "paired":
            courses = [people[member]["details"]["courses"].get(name, []) for member in group.members]
            differences[name] = beyond_shared_course(differences[name], courses)
        warnings += group.warnings
    if refusal and not differences:
        raise refusal
    return differences, compared, list(dict.fromkeys(warnings))
