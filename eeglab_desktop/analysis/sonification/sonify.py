"""The analysis `sonify`: an envelope and a sound from each trial's aligned EEG."""

from dataclasses import asdict, dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any, Self

from eeglab_desktop.analysis.alignment.request import ALIGNMENT_OPTIONS, PERMUTATIONS, AlignRequest
from eeglab_desktop.analysis.seam import Analysis, without_errors
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.study.study import Study

_AVERAGED = ("own_quadrant", "other_quadrants", "baseline", "no_eeg_score", "own_song", "another_song")


@dataclass(frozen=True)
class Sonify(Analysis):
    """Makes sound from the EEG of unseen songs, and tests whether it is typical of their quadrants."""

    request: AlignRequest

    name = "sonify"
    command_help = "Make an envelope and a sound from each trial's aligned EEG."
    title = "Make sound from EEG"
    hint = "An envelope from each trial's aligned EEG, to see and to hear."
    options = (*ALIGNMENT_OPTIONS, PERMUTATIONS)
    score_keys = ("own_quadrant", "baseline")
    report_stem = "sonification"
    makes_sounds = True

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """The options are the request's fields."""
        return cls(AlignRequest(**values))

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """The fields of a `Sonification`."""
        from threadpoolctl import threadpool_limits

        from eeglab_desktop.analysis.alignment.clips import read_clips
        from eeglab_desktop.analysis.sonification.participant import sonify_clips

        with threadpool_limits(1):
            return asdict(sonify_clips(read_clips(study, participant, self.request), self.request))

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The mean distances and the corrected tests. The sounds are written here, so cached results get them too."""
        from eeglab_desktop.analysis.alignment.no_eeg import no_eeg_sentence
        from eeglab_desktop.analysis.group_statistics import group_verdict
        from eeglab_desktop.analysis.sonification.files import sonified_folder, write_sonified

        sonified = without_errors(results)
        for result in sonified:
            folder = write_sonified(sonified_folder(study, result["participant"]), result["details"])
            result["folder"] = str(folder.absolute())
        means = {key: fmean(result[key] for result in sonified) for key in _AVERAGED}
        group = group_verdict(sonified, are_independent=True)
        no_eeg = no_eeg_sentence(group["n_usable"], len(sonified), f"{means['no_eeg_score']:.3f}")
        verdict = (
            f"Envelopes made from the EEG of unheard songs lie {means['own_quadrant']:.3f} from their own quadrant's, "
            f"and {means['other_quadrants']:.3f} from the others'. The mean envelope, which takes no EEG, lies "
            f"{means['baseline']:.3f} from it. {no_eeg} {group['verdict']} That tests the quadrant alone: they lie "
            f"{means['own_song']:.3f} from their own song's, and {means['another_song']:.3f} from another's."
        )
        return {"results": results, **means, **group, "verdict": verdict}

    def report(self, study_name: str, summary: Result) -> bytes:
        """The distances, and the true and generated envelopes."""
        from eeglab_desktop.analysis.sonification.report import sonification_report

        return sonification_report(study_name, self.request, summary)

    def describe(self, summary: Result) -> list[str]:
        """The errors, and where each participant's sounds are."""
        folders = [f"Sounds: {result['folder']}" for result in without_errors(summary["results"])]
        return super().describe(summary) + folders
