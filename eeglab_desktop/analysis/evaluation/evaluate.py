"""The analysis `evaluate`: one method over a whole study."""

from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING, Any, Self

from eeglab_desktop.analysis.evaluation.options import METHOD_SETTINGS, TARGET
from eeglab_desktop.analysis.options import Switch
from eeglab_desktop.analysis.seam import Analysis, cautions_of, without_errors
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.jobs.work import Result, Work

if TYPE_CHECKING:
    from eeglab_desktop.study.study import Study

_ACROSS = Switch(
    "across",
    "--across",
    word="participants",
    label="Learn from the other participants only",
    help="Learn from the other participants only.",
)
# Scripts find these keys in every result, also in that of somebody who could not be scored.
_UNSCORED = {**dict.fromkeys(("method", "metric", "score", "baseline", "p_value", "n_trials")), "usable": False}
_PROGRESS_LINE_WIDTH = 72


@dataclass(frozen=True)
class Evaluate(Analysis):
    """Scores everybody on unseen songs: by a model of their own or, with `across`, by one of the others'.

    The request's participant is ignored.
    """

    request: Request
    across: bool = False

    name = "evaluate"
    command_help = "Score every participant of a study, and write a group report."
    title = "Score a method on everybody"
    hint = "Each participant's score on unseen songs, corrected for many tests."
    options = (TARGET, _ACROSS, METHOD_SETTINGS)
    score_keys = ("score", "baseline")
    takes_participants = False
    progress_verb = "Scored"

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """Every option but `across` belongs to the calibration's request."""
        of_request = {name: value for name, value in values.items() if name != "across"}
        return cls(Request("", **of_request), values["across"])

    @property
    def pools_participants(self) -> bool:
        """Across participants, everybody's trials are in each model."""
        return self.across

    def prepare(self, study: "Study", progress: Progress) -> Work:
        """Across participants, everybody's EEG is measured once, and the workers score from that."""
        if not self.across:
            return super().prepare(study, progress)
        from eeglab_desktop.analysis.evaluation.pooling import pool_participants
        from eeglab_desktop.analysis.evaluation.scoring import score_others_model

        return partial(score_others_model, pool_participants(study, self.request, progress))

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """The cross-validated score of the participant's own model."""
        from eeglab_desktop.analysis.evaluation.scoring import score_own_model

        return score_own_model(study, self.request, participant)

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The corrected tests, and the mean score if everybody's is of the same metric."""
        from eeglab_desktop.analysis.group_statistics import group_verdict

        results = [{"participant": result["participant"], **_UNSCORED, **result} for result in results]
        scored = without_errors(results)
        one_metric = len({result["metric"] for result in scored}) == 1
        return {
            "results": results,
            "mean_score": fmean(result["score"] for result in scored) if one_metric else None,
            "across": self.across,
            **group_verdict(scored, are_independent=not self.across),
        }

    def report(self, study_name: str, summary: Result) -> bytes:
        """Everybody's scores, ranked."""
        from eeglab_desktop.analysis.evaluation.report import group_report

        return group_report(study_name, self.request, summary)

    @property
    def report_stem(self) -> str:
        """The target and the method, so that a study's evaluations can be told apart."""
        stem = f"{self.request.target[:40]}-{self.request.method}"
        return f"{stem}-across" if self.across else stem

    def describe(self, summary: Result) -> list[str]:
        """Each participant's verdict and cautions, and the mean score."""
        lines = []
        for result in summary["results"]:
            outcome = result.get("error") or result["verdict"]
            lines.append(f"{result['participant']}: {outcome}".ljust(_PROGRESS_LINE_WIDTH))
            lines += [f"  Caution: {warning}" for warning in cautions_of(result)]
        if summary["mean_score"] is not None:
            lines.append(f"Mean score: {summary['mean_score']:.3f}")
        return lines
