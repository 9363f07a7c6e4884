"""The cleaning's report: for each session, the EEG and its spectrum before and after, and what was removed."""

import numpy as np
from matplotlib.axes import Axes

from eeglab_desktop.analysis.cleaning.clean import Clean
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.jobs.work import Result
from eeglab_desktop.reports.page import BLUE, GREY, ORANGE, Charts, head_map, render

_MOST_TRACES = 10


def for_the_report(review: Result) -> Result:
    """The part of a session's review that the report draws: a few electrodes, and the removed components."""
    excerpt, names = review["excerpts"][0], review["channels"]
    places, bad = review["places"], [row for row, each in enumerate(review["electrodes"]) if each["is_bad"]]
    from_the_front = sorted(range(len(names)), key=lambda row: -places.get(names[row], (0, -2))[1])
    spread = [from_the_front[round(at)] for at in np.linspace(0, len(names) - 1, _MOST_TRACES)]
    shown = list(dict.fromkeys([*bad[:3], *spread[::-1][:2], *spread]))[:_MOST_TRACES]
    rows = sorted(shown, key=from_the_front.index)
    traces = {side: [excerpt[side][row] for row in rows] for side in ("before_uv", "after_uv")}
    return {key: review[key] for key in ("session", "summary", "notes", "places", "spectra")} | {
        "electrodes": [each for each in review["electrodes"] if each["is_bad"] or each["is_overruled"]],
        "components": [each for each in review["components"] if each["is_removed"] or each["is_overruled"]],
        "stretches": [each for each in review["stretches"] if each["is_overruled"] or each["part"] == excerpt["part"]],
        "excerpt": excerpt | traces | {"courses": [], "names": [names[row] for row in rows]},
    }


def cleaning_report(study_name: str, summary: Result) -> bytes:
    """The page for what `Clean.combine` returned."""
    cleaned = without_errors(summary["results"])
    sections = [
        (each["participant"], session, _charts(session)) for each in cleaned for session in each["details"]["sessions"]
    ]
    result = summary | {
        "simulated": any(each["simulated"] for each in cleaned),
        "seed": 0,
        "data_warnings": summary["warnings"],
        "usable": not summary["warnings"],
    }
    table = {"headings": Clean.table_headings, "rows": Clean.table_rows(summary["results"])}
    return render("cleaning", ["mne", "python-picard"], study=study_name, result=result, sections=sections, **table)


def _charts(session: Result) -> Charts:
    charts, excerpt = Charts(), session["excerpt"]
    times_s = excerpt["start_s"] + np.arange(len(excerpt["before_uv"][0])) / excerpt["rate_hz"]
    caption = (
        f"Left: {excerpt['title'].lower()}, in part {excerpt['part']}, shown at 1 to 40 Hz. Rejected stretches are "
        "shaded. Right: the electrodes' mean spectrum, as recorded and as the analyses get it."
    )
    with charts.drawing(caption, 3.8) as figure:
        traces, spectra = figure.subplots(1, 2, width_ratios=(2, 1))
        _draw_traces(traces, times_s, excerpt, session["stretches"])
        _draw_spectra(spectra, session["spectra"])
    if removed := [each for each in session["components"] if each["is_removed"]]:
        caption = "Each removed component's map, and its time course in the same seconds where it is largest."
        with charts.drawing(caption, 1.7 * len(removed)) as figure:
            rows = figure.subplots(len(removed), 2, width_ratios=(1, 4), squeeze=False)
            for (head, course), component in zip(rows, removed, strict=True):
                names, weights = list(component["weights"]), np.array(list(component["weights"].values()))
                places = {name: (x, y) for name, (x, y) in session["places"].items()}
                limits, title = (-weights.max(), weights.max()), f"Component {component['number']}"
                head_map(head, weights, names, places, limits, title, named=False)
                course.plot(times_s, weights.max() * np.array(component["course"]), color=ORANGE, lw=0.8)
                course.set_title(component["reason"][:1].upper() + component["reason"][1:], loc="left")
                course.set(ylabel=f"µV at {names[weights.argmax()][:12]}", xmargin=0)
            rows[-1, 1].set_xlabel("Time (s)")
    return charts


def _draw_traces(axes: Axes, times_s: np.ndarray, excerpt: Result, stretches: list[Result]) -> None:
    before, after = np.array(excerpt["before_uv"]), np.array(excerpt["after_uv"])
    step_uv = 50 * max(1, int(np.ceil(np.median(np.ptp(after, axis=1)) / 50)))
    for row, (old, new) in enumerate(zip(before, after, strict=True)):
        axes.plot(times_s, old - row * step_uv, color=GREY, lw=0.7)
        if new.any():
            axes.plot(times_s, new - row * step_uv, color=BLUE, lw=0.6)
    shift = excerpt["start_s"] - excerpt["start"]
    for each in stretches:
        if each["is_rejected"] and each["part"] == excerpt["part"]:
            axes.axvspan(each["start"] + shift, each["end"] + shift, color=ORANGE, alpha=0.15, lw=0)
    axes.set_yticks(-step_uv * np.arange(len(before)), [name[:12] for name in excerpt["names"]])
    axes.set_ylim(-step_uv * (len(before) + 0.5), float(np.clip(before[0].max() * 1.05, step_uv, 5 * step_uv)))
    axes.set(xlim=(times_s[0], times_s[0] + len(times_s) / excerpt["rate_hz"]), xlabel="Time (s)")
    axes.set_ylabel(f"{step_uv} µV between rows")


def _draw_spectra(axes: Axes, spectra: Result) -> None:
    for key, label, colour in (("before_db", "Before", GREY), ("after_db", "After", BLUE)):
        axes.plot(spectra["hz"][: len(spectra[key])], spectra[key], color=colour, label=label, lw=1.2)
    if spectra["before_db"]:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(spectra["before_db"]) - 15))  # a notch has no floor
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)")
    axes.legend()
