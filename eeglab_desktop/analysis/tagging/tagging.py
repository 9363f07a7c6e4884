"""`analyse tagging`: its options, its methods paragraph and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from eeglab_desktop.analysis.options import Numbers, Switch
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.base import BY, CONTRAST, SHARED_OPTIONS, Cell, StandardAnalysis
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.reports.page import Charts
    from eeglab_desktop.study.study import Study


@dataclass(frozen=True, kw_only=True)
class Tagging(StandardAnalysis):
    """Does the EEG have a peak at these frequencies, or at the beat of the music?"""

    name = "tagging"
    command_help = "Measure the response at stated frequencies, or at each song's beat."
    title = "Frequency tagging"
    hint = "Does the EEG have a peak at the frequencies of the stimulus, or at the beat of the music?"
    options = (
        Numbers(
            "hz",
            "--hz",
            lowest=0.01,
            highest=10_000,
            unit="Hz",
            metavar="F...",
            label="Frequencies",
            help="The frequencies to test. Without them, each song's beat and its harmonics are tested.",
        ),
        replace(BY, default_label="Nothing"),
        CONTRAST,
        Switch(
            "average_hearings",
            "--average-hearings",
            label="Average the hearings first",
            help="Average the hearings of each stimulus in time first, which keeps only what is locked to it.",
        ),
        *SHARED_OPTIONS,
    )

    hz: Sequence[float] = ()
    by: str = ""
    contrast: Sequence[str] = ()
    average_hearings: bool = False

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """The SNR in each level at each frequency, with the participant's own tests."""
        from eeglab_desktop.analysis.tagging.participant import tag_participant

        reader = self.open_signals(study, participant)
        result, warnings = tag_participant(self, reader)
        return result | reader.account(*warnings)

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The mean SNR in decibels, tested across the participants."""
        from eeglab_desktop.analysis.tagging.group import tag_group

        return tag_group(self, study, results)

    def describe(self, summary: Result) -> list[str]:
        """A line for each level."""
        rows = [(level, [f"{name}: {db:+.2f}" for name, db in row.items()]) for level, row in summary["snr_db"].items()]
        return [*super().describe(summary), *(f"SNR in dB, {level}.  {'   '.join(row)}" for level, row in rows)]

    def figures(self, summary: Result) -> "Charts":
        """The SNR spectrum of each level, the participants and the maps."""
        from eeglab_desktop.analysis.tagging.figures import draw_tagging

        return draw_tagging(summary)

    def methods(self, summary: Result) -> str:
        """What was done, for a paper."""
        sources = {"label": "taken from its label", "sound": "estimated from the onsets of its sound"}
        tempo = " or ".join(sorted({sources[each["from"]] for each in summary["tempos"]}))
        stated = f"{', '.join(f'{hz:g}' for hz in self.hz)} Hz"
        where = stated if self.hz else f"1, 2, 3 and 4 times each song's beat, whose tempo was {tempo}"
        alone = len(without_errors(summary["results"])) == 1
        sentences = [
            "The hearings of each stimulus were averaged in time." if self.average_hearings else "",
            "The trend of each trial was removed, and so was mains hum that lay apart from the tested frequencies.",
            f"The spectrum was taken without a taper, with a bin centred on {where}.",
            "Its local power-law slope was removed, and it was divided by its local median and averaged over trials",
            f"and electrodes ({', '.join(summary['channels'])}). The signal-to-noise ratio (SNR) is the power in that",
            "bin over the mean of the second to fifth bins on both sides, without other tested frequencies or mains.",
            "It was tested with an F-test whose degrees of freedom came from the scatter of the surrounding bins."
            if alone
            else "The participants' SNRs in decibels were tested against zero with a t-test.",
            "Peaks that were broad or off the frequency did not count.",
            "Differences in SNR were tested with t-tests." if "differences" in summary else "",
            "As all had the same order, they also had to hold across the trials of the group's mean course."
            if not alone and summary["unit"] != "people"
            else "",
            "P-values are two-sided, with Holm's correction for all levels and frequencies; intervals are uncorrected.",
        ]
        return " ".join(filter(None, sentences))

    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        """The SNR of each participant, level and frequency; the same for each electrode; and the tempos."""
        snr: list[dict[str, Cell]] = []
        electrodes: list[dict[str, Cell]] = []
        for person in without_errors(summary["results"]):
            for cell in person["details"]["cells"]:
                level, name = cell["level"], cell["frequency"]
                row = {"participant": person["participant"], "level": level, "frequency": name}
                tested = {"snr_db": person["snr_db"][level][name], "p_corrected": person["p_values"][level][name]}
                snr.append(row | tested | {"n_trials": cell["n"]})
                by_channel = zip(person["details"]["channels"], cell["by_channel"], strict=True)
                electrodes += [row | {"electrode": channel, "snr_db": snr_db} for channel, snr_db in by_channel]
        return {"snr": snr, "electrodes": electrodes} | ({"tempos": summary["tempos"]} if summary["tempos"] else {})
