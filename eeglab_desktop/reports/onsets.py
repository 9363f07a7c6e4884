"""The report of an onset decoder."""

import contextlib

import numpy as np

from eeglab_desktop.calibration.onsets.pipeline import OnsetCalibration
from eeglab_desktop.calibration.result import OnsetDetails
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.methods.onset_decoders import RATE_HZ, NetworkOnsets
from eeglab_desktop.reports.page import BLUE, ORANGE, Charts, render, waveform
from eeglab_desktop.reports.scores import draw_luck

_SHOWN_S, _SHOWN_TRIALS = 12.0, 3


def onset_report(done: OnsetCalibration, progress: StepProgress) -> bytes:
    """The page: F at each tolerance, the test, and the first trials' decoded onsets."""
    result, charts, details = done.result, Charts(), done.result.details
    assert isinstance(details, OnsetDetails)
    caption = (
        "F against tolerance, and the score among those of the same onsets shifted in time. Folds that learn from each "
        "other spread more widely than these shifts do, so the p-value comes from folds that learn in a fixed order."
    )
    with charts.drawing(caption, 4.2) as figure:
        left, right = figure.subplots(1, 2)
        for name, curve in details.curves.items():
            left.plot(details.tolerances_s, curve["f"], "o-" if name.startswith("onset-") else "--", label=name)
        left.set(xscale="log", xlabel="Tolerance, s", ylabel="F", ylim=(0, 1.02))
        left.set_xticks(details.tolerances_s, [f"{each:g}" for each in details.tolerances_s], fontsize=8)
        left.minorticks_off()
        left.legend(fontsize=8, loc="lower right")
        draw_luck(right, result, "shifted in time")
    progress(0.5)
    trials = done.prepared.trials[:_SHOWN_TRIALS]
    caption = (
        "The first trials: the song's onsets above, and below those decoded without the song. Shading is not scored."
    )
    with charts.drawing(caption, 0.5 + 1.4 * len(trials)) as figure:
        for axes, trial, found_s in zip(figure.subplots(len(trials)), trials, done.found_s, strict=False):
            with contextlib.suppress(UserError):  # the figure can do without the sound
                mono, rate_hz = trial.example.sound(_SHOWN_S)
                waveform(axes, mono, len(mono) / rate_hz, -1, 1)
            seconds = np.arange(len(trial.stretch.good)) / RATE_HZ
            axes.fill_between(seconds, -1, 1, where=(~trial.stretch.good).tolist(), color="#fdf4e0", zorder=0)
            axes.eventplot([trial.onsets_s, found_s], lineoffsets=[0.5, -0.5], linelengths=0.9, colors=[ORANGE, BLUE])
            axes.set(title=trial.example.trial.stimulus[:70], xlim=(0, min(_SHOWN_S, seconds[-1])), ylim=(-1, 1))
            axes.set_yticks([0.5, -0.5], ["song", "decoded"])
        axes.set_xlabel("Seconds into the song")
    return render(
        "onsets",
        result=result,
        decoder=done.decoder,
        is_network=isinstance(done.decoder, NetworkOnsets),
        charts=charts,
        rejected=done.prepared.rejected,
        n_annotated=sum(bool(trial.example.trial.onsets_s) for trial in done.prepared.trials),
        left_out=done.selection.left_out,
    )
