"""The sentences of an evoked analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.comparison import N_SHUFFLES, Estimate, most_needed
from eeglab_desktop.analysis.standard.findings import alone_in_words, doubt_in_words, effect_in_words, p_in_words
from eeglab_desktop.jobs.work import Result

_MOST_NAMED = 6
_DECIMALS = {"µV": 2, "%": 0, "": 3}


@dataclass(frozen=True)
class Words:
    """What the figures and sentences call things. `effect` says what is subtracted from what."""

    quantity: str
    image: str
    axis: str
    unit: str
    effect: str
    label: str  # of the levels, or of the groups

    def name_of(self, level: str) -> str:
        """A level as a legend has it. A bare number needs its label."""
        return _named(self.label, level)[:30]


def _named(label: str, level: str) -> str:
    return f"{label} {level}" if level[:1].isdigit() else level


def words_for(analysis: Evoked, groups: Sequence[str] = ()) -> Words:
    """The words for this measure and this comparison."""
    effect = " minus ".join(_named(analysis.by, level) for level in analysis.contrast or analysis.level)
    effect = effect or (f"every {analysis.by}" if analysis.by else "all events" if analysis.only else "trials' starts")
    effect, label, (low, high) = effect[0].upper() + effect[1:], analysis.between or analysis.by, analysis.hz
    if groups:
        effect = f"{effect}, in {_named(label, groups[0])} minus in {_named(label, groups[1])}"
    band = f"{low:g} Hz" if low == high else f"{low:g} to {high:g} Hz"
    if analysis.measure == "power":
        axis = f"Power (% from the {'baseline' if analysis.baseline else 'mean'})"
        return Words(f"Power at {band}", "Change of power", axis, "%", effect, label)
    if analysis.measure == "coherence":
        name = "Pairwise phase consistency"
        return Words(f"{name} at {band}", name, name, "", effect, label)
    return Words("The evoked response", "", "Amplitude (µV)", "µV", effect, label)


def unit_keys(analysis: Evoked, result: Result) -> Result:
    """The result with the unit in the names of its `difference` and `peak`, where that is microvolts."""
    suffix = "_uv" if analysis.measure == "amplitude" else ""
    return {key + suffix if key in ("difference", "peak") else key: value for key, value in result.items()}


def electrodes_text(names: Sequence[str]) -> str:
    """The place of a curve, as in "the mean of TP9 and TP10"."""
    if len(names) == 1:
        return names[0]
    if len(names) > _MOST_NAMED:
        return f"the mean of {len(names)} electrodes"
    return f"the mean of {', '.join(names[:-1])} and {names[-1]}"


def verdict(
    analysis: Evoked, result: Result, reach: str, groups: Sequence[str] = (), members: Sequence[Result] = ()
) -> str:
    """The finding. `reach` says, if so, that the units are too few for a cluster test."""
    words, estimate = words_for(analysis, groups), Estimate.from_json(result)
    where, peak = electrodes_text(result["tested_electrodes"]), _peak(words, result["peak"], result["peak_s"])
    opening = words.effect
    if analysis.measure != "amplitude":
        opening += f", in {words.quantity[0].lower()}{words.quantity[1:]}"
    if analysis.window:
        window = _milliseconds(*analysis.window)
        sentences = [
            f"{opening}, at {where}, from {window}: {effect_in_words(estimate, words.unit)}.",
            f"The peak in that window is {peak}.",
            doubt_in_words(estimate),
        ]
    else:
        most = "clearest" if estimate.is_found else "largest"
        picked = f", the electrode where it is {most}" if result["test"] == "time_and_electrodes" else ""
        sentences = [f"{opening}, at {where}{picked}, peaks at {peak}.", *_searched(words, result, estimate, reach)]
    if not groups:
        sentences.append(alone_in_words(members, estimate.effect if analysis.window else None))
        if not analysis.window:
            sentences[-1] = sentences[-1].replace(" it.", " an effect, each at their own time.")
    return " ".join(filter(None, [*sentences, estimate.caution]))


def _searched(words: Words, result: Result, estimate: Estimate, reach: str) -> list[str]:
    """What the cluster test found, and how large the effect may be."""
    if estimate.p_value is None:
        return []
    over = "time and electrodes" if result["test"] == "time_and_electrodes" else "time"
    test = f"cluster test over {over}, {p_in_words(estimate.p_value)}, {estimate.n_units} {estimate.unit}"
    interval = f"{_size(words, estimate.low or 0)} to {_size(words, estimate.high or 0)}"
    widened = f"widened since the peak was picked from the data, is {interval}"
    if estimate.is_found:
        cluster, at_s = result["clusters"][0], result["effect_window_s"][0]
        own_peak = "" if at_s == result["peak_s"] else f", and peaks at {_peak(words, estimate.effect, at_s)}"
        return [
            f"The effect is more than chance ({test}).",
            f"Its strongest cluster runs from about {_milliseconds(cluster['from_s'], cluster['to_s'])}{own_peak}.",
            f"The peak's 95 % interval, {widened}.",
        ]
    n_needed = f"{estimate.n_needed} {estimate.unit}"
    needed = f"If the peak is real, it would take at least {n_needed} to show it."
    if (estimate.n_needed or 0) >= most_needed(estimate.n_units):
        needed = f"An effect this small would take more than {n_needed}, and there may be none."
    return [
        f"Cannot be sure with {estimate.n_units} {estimate.unit} (cluster test over {over}, "
        f"{p_in_words(estimate.p_value)}).",
        reach or f"The peak's 95 % interval, {widened}.",
        needed,
    ]


def _size(words: Words, size: float) -> str:
    return f"{size:+.{_DECIMALS[words.unit]}f} {words.unit}".strip()


def _peak(words: Words, size: float, time_s: float) -> str:
    return f"{_size(words, size)} at {1000 * time_s:.0f} ms"


def _milliseconds(first_s: float, last_s: float) -> str:
    return f"{1000 * first_s:.0f} to {1000 * last_s:.0f} ms"


def effect_cell(size: str, result: Result) -> str:
    """A participant's effect with its unit, time and electrode, since each has a peak of their own."""
    if not size:
        return ""
    first_s, last_s = result["effect_window_s"]
    when = f"from {_milliseconds(first_s, last_s)}" if result["test"] == "window" else f"at {1000 * first_s:.0f} ms"
    where = f" ({result['tested_electrodes'][0]})" if result["test"] == "time_and_electrodes" else ""
    return f"{size}{' µV' if 'peak_uv' in result else ''} {when}{where}"


def participant_line(analysis: Evoked, result: Result) -> str:
    """One participant's epochs, peak and p-value."""
    counts = " and ".join(f"{count} epochs of '{level}'" for level, count in result["n_epochs"].items())
    parts = [f"{result['participant']}: {counts}"]
    if result["peak_s"] is not None:
        peak = _peak(words_for(analysis), result["peak_uv" if "peak_uv" in result else "peak"], result["peak_s"])
        parts.append(
            f"peak {peak}" + (f" ({result['tested_electrodes'][0]})" if "electrodes" in result["test"] else "")
        )
    return "; ".join(parts + ([] if result["p_value"] is None else [p_in_words(result["p_value"])]))


def methods_paragraph(analysis: Evoked, summary: Result) -> str:
    """What was done, for a paper."""
    people, (low, high) = without_errors(summary["results"]), analysis.filter
    edges = " and ".join(f"a {side}-pass edge of {hz:g} Hz" for side, hz in (("high", low), ("low", high)) if hz)
    sentences = [
        f"The EEG was filtered with {edges} (zero-phase FIR, Hamming window, as in MNE-Python)." if edges else "",
        _rate(people),
        f"Epochs ran from {_milliseconds(*analysis.epoch)} around each event.",
        _rejection(people),
    ]
    kept = (f"{n} of {n + summary['n_left_out'][level]} for '{level}'" for level, n in summary["n_epochs"].items())
    sentences += [f"The epochs that were kept numbered {' and '.join(kept)}.", _measure(analysis)]
    where = electrodes_text(summary["tested_electrodes"])
    clusters = (
        f"a two-sided cluster permutation test (Maris and Oostenveld 2007; clusters formed at p < 0.05, summed t, "
        f"{N_SHUFFLES} permutations or, with few participants, all possible ones)"
    )
    if analysis.window:
        sentences.append(f"The mean from {_milliseconds(*analysis.window)} at {where} was tested by a t-test.")
    else:
        over = "and neighbouring electrodes" if summary["test"] == "time_and_electrodes" else f"at {where}"
        searched = _milliseconds(0 if analysis.has_baseline else analysis.epoch[0], analysis.epoch[1])
        sentences += [
            f"The effect was tested from {searched}, over time {over}, by {clusters}.",
            "The interval of its peak holds simultaneously for everything that was searched.",
        ]
    if len(summary["details"]["channels"]) > 1 and summary["test"] != "time_and_electrodes":
        test = clusters if analysis.window else "the same test"
        sentences.append(f"Maps were corrected over time and neighbouring electrodes by {test}.")
    return " ".join(filter(None, [*sentences, summary["details"]["units_in_words"]]))


def _rate(people: list[Result]) -> str:
    """The rate of the epochs, which may be lower than that of the recordings."""
    rates = sorted({round(1 / (person["times_s"][1] - person["times_s"][0])) for person in people})
    if len(rates) == 1:
        return f"The sampling rate was {rates[0]} Hz in the analysis."
    return f"Averages at {rates[0]} to {rates[-1]} Hz were interpolated to the lowest of those sampling rates."


def _rejection(people: list[Result]) -> str:
    """The rule, and who had another."""
    codes: dict[str, list[str]] = {}
    for person in people:
        where = "any electrode" if person["rejected_on"] == "all" else "a tested electrode"
        if person["reject_uv"]:
            rule = f"{person['reject_uv']:g} µV from peak to peak at {where}"
            codes.setdefault(rule, []).append(person["participant"])
    rules = [rule if len(codes) == 1 else f"{rule} ({', '.join(who)})" for rule, who in codes.items()]
    too_large = f", as were those over {', or '.join(rules)}" if rules else ""
    return f"Those with a gap or a bad stretch were left out{too_large}."


def _measure(analysis: Evoked) -> str:
    if analysis.measure == "amplitude":
        return "The mean before the event was subtracted." if analysis.baseline else "No baseline was subtracted."
    wavelets = "Morlet wavelets had f/2 cycles, and at least 3, and results were averaged from {:g} to {:g} Hz."
    if analysis.measure == "coherence":
        measure = "Phase coherence was measured as pairwise phase consistency (Vinck et al. 2010)."
    elif analysis.baseline:
        measure = "Power is given as its percentage change from each condition's mean before the event."
    else:
        measure = "Power is given as its percentage difference from the participant's mean over all epochs and times."
    return f"{measure} {wavelets.format(*analysis.hz)}"
