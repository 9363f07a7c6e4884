"""The analysis `align`: does the EEG's connectivity go with the sound?"""

from dataclasses import asdict, dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any, Self

from eeglab_desktop.analysis.alignment.request import ALIGNMENT_OPTIONS, PERMUTATIONS, AlignRequest
from eeglab_desktop.analysis.seam import Analysis, without_errors
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.study.study import Study


@dataclass(frozen=True)
class Align(Analysis):
    """Correlates each participant's EEG with the sound, on songs that the alignment was not fitted to."""

    request: AlignRequest

    name = "align"
    command_help = "Labeled Correlation Alignment of each participant's EEG with the sound."
    title = "Align EEG with sound"
    hint = "Does connectivity go with the sound? Needs the sound files, and labels."
    options = (*ALIGNMENT_OPTIONS, PERMUTATIONS)
    score_keys = ("r", "baseline")
    report_stem = "alignment"

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """The options are the request's fields."""
        return cls(AlignRequest(**values))

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """The fields of an `Alignment`."""
        from threadpoolctl import threadpool_limits

        from eeglab_desktop.analysis.alignment.clips import read_clips
        from eeglab_desktop.analysis.alignment.participant import align_clips

        with threadpool_limits(1):
            return asdict(align_clips(read_clips(study, participant, self.request), self.request))

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The means and the corrected tests. Each result gains `from_the_others`, its alignment by their trials."""
        from threadpoolctl import threadpool_limits

        from eeglab_desktop.analysis.alignment.across_participants import TrialMeans, leave_one_out
        from eeglab_desktop.analysis.alignment.no_eeg import no_eeg_sentence
        from eeglab_desktop.analysis.group_statistics import group_verdict

        aligned = without_errors(results)
        with threadpool_limits(1):
            tests = leave_one_out([TrialMeans(**result["details"]["trials"]) for result in aligned], self.request.seed)
        for result, test in zip(aligned, tests, strict=True):
            result["from_the_others"] = asdict(test) if test else None
        averaged = ("r", "baseline", "no_eeg_score", "r2_in_sample")
        means = {f"mean_{key}": fmean(result[key] for result in aligned) for key in averaged}
        group = group_verdict(aligned, are_independent=True)
        no_eeg = no_eeg_sentence(group["n_usable"], len(aligned), f"r = {means['mean_no_eeg_score']:.2f}")
        verdict = (
            f"On songs that it had not heard, EEG and sound correlate at r = {means['mean_r']:.2f}; with the pairs "
            f"shuffled, at {means['mean_baseline']:.2f}. {no_eeg} {group['verdict']}"
        )
        return {"results": results, **means, **group, "verdict": verdict}

    def report(self, study_name: str, summary: Result) -> bytes:
        """The ranking, and the paper's figures by window, electrode and band."""
        from eeglab_desktop.analysis.alignment.report import alignment_report

        return alignment_report(study_name, self.request, summary)
