"""The report of a calibration on answers."""

from threadpoolctl import threadpool_limits

from eeglab_desktop.calibration.curves import song_curve, window_curve
from eeglab_desktop.calibration.ratings import RatingCalibration
from eeglab_desktop.core.progress import StepProgress
from eeglab_desktop.reports.page import Charts, render
from eeglab_desktop.reports.papers import paper_charts
from eeglab_desktop.reports.scores import draw_curves, draw_outcome, draw_pattern

_PAPER_SPLITS = {
    "60/40": "ten random 60/40 splits of windows",
    "50/50": "ten random halves of the windows",
    "ten-fold": "ten random folds of windows",
}


def rating_report(done: RatingCalibration, progress: StepProgress) -> bytes:
    """The page: the verdict, the test, each method's score, and a paragraph for a methods section."""
    result, outcome = done.result, Charts()
    draw_outcome(outcome, result)
    draw_pattern(pattern := Charts(), result)
    with threadpool_limits(1):
        by_songs = song_curve(done)
        draw_curves(curves := Charts(), result, by_songs, window_curve(done, lambda share: progress(0.3 + 0.5 * share)))
        progress(0.8)
        papers = paper_charts(done)
    return render(
        "calibration",
        result=result,
        model=done.model,
        candidates=done.trials.candidates,
        left_out=done.selection.left_out,
        metric="Balanced accuracy" if done.model.target.classes else "RMSE",
        paper_split=_PAPER_SPLITS.get(done.model.method.paper_split, "random folds of windows"),
        outcome=outcome,
        pattern=pattern,
        curves=curves,
        papers=papers,
    )
