"""The methods paragraph and the tidy tables."""

from typing import TYPE_CHECKING

from eeglab_desktop.analysis.bands.choices import MEASURES, STEP_HZ, Band
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.base import Cell
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.analysis.bands.bands import Bands

_TESTS = {
    "alone": "a t-test within the participant",
    "paired": "a paired t-test",
    "one_sample": "a t-test of the participants' own slopes against zero",
    "two_groups": "a t-test between the two groups",
    "between": "a t-test of the participants' own effects between the two groups",
}


def methods(analysis: "Bands", summary: Result) -> str:
    """A paragraph for a paper."""
    people, details = without_errors(summary["results"]), summary["details"]
    sentences = [_measuring(analysis, people, summary["electrodes"])]
    if analysis.window:
        sentences.append("Only {:g} to {:g} s from the start of each stretch were used.".format(*analysis.window))
    if unequal := [person["participant"] for person in people if person["details"]["is_mean_of_db"]]:
        sentences.append(
            f"For {', '.join(unequal)}, the stretches' lengths differed with the condition, so their windows were "
            "averaged in decibels."
        )
    if summary["contrast"]:
        sentences.append("The stretches of each condition were averaged with equal weight.")
    if summary["p_value"] is not None:
        sentences.append(f"The effect ({details['change']}) was tested by {_TESTS[details['design']]}, two-sided.")
    sentences.append(details["tests"]["method"])
    if "maps_p" in details["tests"]:
        others = ", and the other bands' maps for all their electrodes and bands together" * (len(details["bands"]) > 1)
        sentences.append(f"By the largest t in a randomisation test, the map was corrected for its electrodes{others}.")
    return " ".join(sentences)


def _measuring(analysis: "Bands", people: list[Result], electrodes: str) -> str:
    band = Band.parse(analysis.band)
    lengths = " or ".join(f"{each:g}" for each in sorted({person["window_s"] for person in people}))
    windows = f"{lengths} s Hann windows that overlapped by half"
    rejected = "Windows with a gap or a rejected stretch" if analysis.clean else "Only windows with missing or flat EEG"
    if analysis.measure == "feedback":
        return f"The values stored as '{electrodes}' were averaged over each stretch, leaving out those held back."
    if analysis.measure in ("plv", "gaussian"):
        how = "the phase-locking value" if analysis.measure == "plv" else "a Gaussian kernel of the RMS difference"
        return (
            f"The EEG was filtered to {band} and referenced to the common average. For each pair of electrodes, {how} "
            f"was taken in {windows}, and averaged over each stretch and the pairs among {electrodes}. {rejected} were "
            "left out."
        )
    where = f"averaged over {electrodes}, and expressed in dB"
    where = f"and compared in dB as {electrodes}" if analysis.measure == "asymmetry" else where
    return (
        f"Each stretch's spectrum was estimated by Welch's method, with {windows}. {rejected} were left out. Power was "
        f"summed over {band} with both edges included, {where}."
    )


def tables(analysis: "Bands", summary: Result) -> dict[str, list[dict[str, Cell]]]:
    """One row for each participant and level, each stretch, each frequency and each cell of the maps."""
    people, details = without_errors(summary["results"]), summary["details"]
    value = analysis.measure + "_db" * (MEASURES[analysis.measure].unit == "dB")
    found: dict[str, list[dict[str, Cell]]] = {"participants": [], "stretches": [], "spectra": [], "electrodes": []}
    for person in people:
        own, who = person["details"], {"participant": person["participant"]}
        who |= {"group": person.get("group")} if analysis.between else {}
        found["stretches"] += [
            who | dict(zip(("session", "trial", "stimulus", "level", value), [*span, each], strict=True))
            for span, each in zip(own["spans"], own["values"], strict=True)
        ]
        for level, means in (own["levels"] or {"slope": own["tests"]}).items():
            found["participants"].append(
                who
                | {"level": level, "n_stretches": person["n_spans"].get(level, len(own["x"])), value: means["figure"]}
            )
            found["spectra"] += [
                who | {"level": level, "hz": STEP_HZ * step, "density_db": each}
                for step, each in enumerate(means.get("spectra", ()), 1)
            ]
            mapped = "power_db" if analysis.measure == "asymmetry" else value
            found["electrodes"] += [
                who | {"level": level, "band": band, "electrode": name, mapped: each}
                for band, row in zip(own["bands"], means.get("maps", ()), strict=True)
                for name, each in zip(own["channels"], row, strict=True)
            ]
    tests = details["tests"]
    found["maps"] = [
        {"band": band, "electrode": name, "effect": row[column]}
        | {"p_corrected": tests["maps_p"][number][column] if "maps_p" in tests else None}
        for number, (band, row) in enumerate(zip(details["bands"], tests.get("maps", ()), strict=False))
        for column, name in enumerate(details["channels"])
    ]
    return {stem: rows for stem, rows in found.items() if rows}
