"""`analyse synchrony`: its options, its methods paragraph and its tables.

The workers read and filter the EEG, which is most of the work, and leave it in each participant's cache. `combine`
then goes through those files one at a time.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from eeglab_desktop.analysis.options import Numbers, Switch
from eeglab_desktop.analysis.seam import without_errors
from eeglab_desktop.analysis.standard.base import BY, CONTRAST, SHARED_OPTIONS, Cell, StandardAnalysis
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.core.stream import Array
    from eeglab_desktop.reports.page import Charts
    from eeglab_desktop.study.study import Study

_BAND_HZ = (1.0, 8.0)


@dataclass(frozen=True, kw_only=True)
class Synchrony(StandardAnalysis):
    """How alike is the EEG of people who hear the same sound?"""

    name = "synchrony"
    command_help = "Measure how alike the EEG of listeners of the same stimuli is."
    title = "Synchrony between listeners"
    hint = "How alike is the EEG of people who hear the same sound?"
    score_keys = ("r", "null_r")
    takes_whole_trials = True
    options = (
        replace(BY, default_label="Nothing"),
        CONTRAST,
        Switch(
            "average_hearings",
            "--average-hearings",
            label="Average the hearings first",
            help="Test the correlation between the listeners' averages over their hearings of each stimulus.",
        ),
        Switch(
            "beat",
            "--beat",
            label="Look for peaks at the beat",
            help="Also test the shared component's spectrum at each song's beat and its harmonics.",
        ),
        Numbers(
            "band",
            "--band",
            default=_BAND_HZ,
            count=2,
            lowest=0.1,
            highest=64,
            unit="Hz",
            metavar="LOW HIGH",
            label="Band",
            help="The edges of the filter in Hz; 1 and 8 by default.",
            advanced=True,
        ),
        *SHARED_OPTIONS,
    )

    by: str = ""
    contrast: Sequence[str] = ()
    average_hearings: bool = False
    beat: bool = False
    band: Sequence[float] = _BAND_HZ

    def __post_init__(self) -> None:
        if self.band[0] >= self.band[1]:
            raise UserError("The band's lower edge must come first, as in --band 1 8.")

    @property
    def rate_hz(self) -> float:
        """The rate of the grid on which all listeners are compared."""
        return max(16.0, 4 * self.band[1])

    @property
    def reaches_mains(self) -> bool:
        """Whether the filter, which ends a quarter above the band, lets any of 50 Hz through."""
        return 1.25 * self.band[1] > 49

    def read_participant(self, study: "Study", participant: str) -> tuple[dict[str, "Array"], Result]:
        """Their EEG by sound, and the result that describes it."""
        from eeglab_desktop.analysis.synchrony.hearings import read_hearings

        reader = self.open_signals(study, participant, only_named=True)
        arrays, details, warnings = read_hearings(self, reader)
        return arrays, {"details": details} | reader.account(*warnings)

    def hearings_path(self, study: "Study", participant: str, result: Result) -> Path:
        """Their file is in their own folder, so that it goes when they withdraw."""
        from eeglab_desktop.jobs.cache import cache_path

        return cache_path(study, participant).with_name(result["details"]["file"])

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """What they heard. Their correlation needs the others, so `combine` adds it."""
        from eeglab_desktop.analysis.synchrony.hearings import save_hearings

        arrays, result = self.read_participant(study, participant)
        with contextlib.suppress(UserError, OSError):  # `combine` reads again what is not there
            save_hearings(arrays, self.hearings_path(study, participant, result))
        return result

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The correlation of everybody, and of each listener with the others."""
        from eeglab_desktop.analysis.synchrony.summary import summarise

        return summarise(self, study, results)

    def figures(self, summary: Result) -> "Charts":
        """r beside its null, by listener and stimulus; the components' maps; the shared spectrum."""
        from eeglab_desktop.analysis.synchrony.figures import draw_synchrony

        return draw_synchrony(summary)

    def methods(self, summary: Result) -> str:
        """What was done, for a paper."""
        from eeglab_desktop.analysis.synchrony.components import SHRINKAGE
        from eeglab_desktop.analysis.synchrony.correlation import N_SHIFTS
        from eeglab_desktop.analysis.synchrony.pooling import N_FOLDS, NULL_WIDENING

        n_channels, held_out = len(summary["channels"]), "stimuli" if summary["n_stimuli"] > 1 else "parts of it"
        sentences = [
            f"The EEG of {summary['n_listeners']} listeners was filtered from {self.band[0]:g} to {self.band[1]:g} Hz,",
            f"resampled to {self.rate_hz:g} Hz on the time of each stimulus ({summary['n_stimuli']} in all), and taken",
            "without the first second.",
            "Frequencies within 1 Hz of 50 and 60 Hz were removed." * self.reaches_mains,
            f"Correlated components (Parra et al. 2019; shrinkage {SHRINKAGE:g}) were fitted on {n_channels} electrodes"
            f" in up to {N_FOLDS} folds, and the first was applied to held-out {held_out}."
            if n_channels > 1
            else f"One electrode, {summary['channels'][0]}, was used.",
            "Synchrony is the mean Pearson correlation of all pairs of listeners, weighted by duration, between their",
            "averages over hearings." if self.average_hearings else "single hearings.",
            f"It was tested, one-sided, against {N_SHIFTS} circular shifts of each listener within each stimulus.",
            f"That null was widened {NULL_WIDENING:g} times, since the folds are not independent." * (n_channels > 1),
            "What the first and last seconds of different stimuli had in common was added to the null."
            * (summary["n_stimuli"] > 1),
            "Intervals come from the jackknife over listeners, and are no narrower than the null."
            if len(without_errors(summary["results"])) > 2
            else "The interval is as wide as the null, and holds for these listeners only.",
            "Differences were tested with two-sided t-tests on the jackknife's pseudo-values, with each listener "
            "correlated with those of the same level and group." * bool(self.contrast or self.between),
            "The spectrum of the first component's mean over listeners was tested at the beat and its harmonics "
            "against the neighbouring bins, with Holm's correction." * self.beat,
        ]
        return " ".join(filter(None, sentences))

    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        """r by listener, by listener and stimulus, by listener and level; the maps; and the peaks at the beat."""
        people, details = without_errors(summary["results"]), summary["details"]
        columns = ("participant", "r", "null_r_95", "p_value", "r_single_hearings", "r_hearings_averaged")
        tables: dict[str, list[dict[str, Cell]]] = {
            "listeners": [{column: person[column] for column in columns} for person in people],
            "stimuli": [
                {"participant": code, "stimulus": each["stimulus"], "r": r}
                for each in details["stimuli"]
                for code, r in each["by_listener"].items()
            ],
            "levels": [
                {"participant": person["participant"], "level": level, "r": r}
                for person in people
                for level, r in person.get("r_by_level", {}).items()
            ],
            "components": [
                {"component": number, "electrode": name, "weight": weight}
                for number, pattern in enumerate(details["patterns"], 1)
                for name, weight in zip(summary["channels"], pattern, strict=True)
                if len(pattern) > 1
            ],
            "beat": summary.get("beat_by_stimulus", []),
        }
        return {stem: rows for stem, rows in tables.items() if rows}
