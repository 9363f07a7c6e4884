"""The evoked analysis: its options, and the steps that it takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from eeglab_desktop.analysis.options import Alternative, Choice, Levels, Numbers
from eeglab_desktop.analysis.standard.base import BY, CONTRAST, SHARED_OPTIONS, Cell, StandardAnalysis
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.reports.page import Charts
    from eeglab_desktop.study.study import Study

_FILTER_HZ, _EPOCH_S, _BAND_HZ = (1.0, 30.0), (-0.2, 0.8), (8.0, 13.0)
_LONGEST_S, _LOWEST_EDGE_HZ = 10, 0.01
_OPTIONS = (
    replace(BY, prefers_events=True),
    CONTRAST,
    Choice(
        "measure",
        "--measure",
        default="amplitude",
        label="Measure",
        help="The waveform, or the power or phase coherence in the band of --hz.",
        alternatives=(
            Alternative("amplitude", "amplitude", "Waveform"),
            Alternative("power", "power", "Power"),
            Alternative("coherence", "coherence", "Phase coherence"),
        ),
    ),
    Numbers(
        "window",
        "--window",
        count=2,
        lowest=-_LONGEST_S,
        highest=_LONGEST_S,
        unit="s",
        metavar="FROM TO",
        label="Tested window",
        help="Test the mean in this window, chosen before you saw the data. Without it, all times are searched.",
    ),
    *SHARED_OPTIONS,
    Levels(
        "level",
        "--level",
        of="by",
        count=1,
        metavar="LEVEL",
        label="One level alone",
        help="Test this level against zero, in place of a contrast.",
        advanced=True,
    ),
    Numbers(
        "epoch",
        "--epoch",
        default=_EPOCH_S,
        count=2,
        lowest=-_LONGEST_S,
        highest=_LONGEST_S,
        unit="s",
        metavar="FROM TO",
        label="Epoch",
        help="Where an epoch starts and ends, in seconds from its event.",
        show_default=True,
        advanced=True,
    ),
    Numbers(
        "filter",
        "--filter",
        default=_FILTER_HZ,
        count=2,
        lowest=0,
        highest=5000,
        unit="Hz",
        metavar="LOW HIGH",
        label="Filter",
        help="The filter's edges in Hz. 0 leaves that side unfiltered.",
        show_default=True,
        advanced=True,
    ),
    Choice(
        "baseline",
        "--baseline",
        default=True,
        label="Baseline",
        help="Whether each epoch is measured against its part before the event.",
        alternatives=(Alternative(True, "on", "Before the event"), Alternative(False, "off", "None")),
        advanced=True,
    ),
    Numbers(
        "reject",
        "--reject",
        count=1,
        lowest=0,
        highest=1e6,
        unit="µV",
        metavar="MICROVOLTS",
        label="Reject over",
        help="Leave out epochs that span more than this from peak to peak; 0 keeps all. The default is 100, which is "
        "raised with a warning if under a quarter would be left.",
        advanced=True,
    ),
    Choice(
        "reject_on",
        "--reject-on",
        default="auto",
        label="Reject on",
        help="The electrodes that the limit is held to. `auto` takes all, or the chosen if under half would be left.",
        alternatives=(
            Alternative("auto", "auto", "All electrodes, unless most epochs are lost"),
            Alternative("all", "all", "All electrodes"),
            Alternative("chosen", "chosen", "The chosen electrodes"),
        ),
        advanced=True,
    ),
    Numbers(
        "hz",
        "--hz",
        default=_BAND_HZ,
        count=2,
        lowest=0.5,
        highest=200,
        unit="Hz",
        metavar="LOW HIGH",
        label="Band of power or coherence",
        help="The band whose power or phase coherence is tested.",
        show_default=True,
        advanced=True,
    ),
)


@dataclass(frozen=True, kw_only=True)
class Evoked(StandardAnalysis):
    """Averages the EEG around events, and tests whether two conditions differ, or one differs from zero."""

    name = "evoked"
    command_help = "Average the EEG around events, and compare two conditions."
    title = "Evoked responses"
    hint = "Does the response to an event differ between two conditions, and when and where?"
    options = _OPTIONS

    by: str = ""
    contrast: tuple[str, ...] = ()
    level: tuple[str, ...] = ()
    measure: str = "amplitude"
    window: tuple[float, ...] = ()
    epoch: tuple[float, float] = _EPOCH_S
    filter: tuple[float, float] = _FILTER_HZ
    baseline: bool = True
    reject: tuple[float, ...] = ()
    reject_on: str = "auto"
    hz: tuple[float, float] = _BAND_HZ

    def __post_init__(self) -> None:
        if self.contrast and self.level:
            raise UserError("Give two levels to compare (--contrast) or one to test alone (--level), but not both.")
        if (self.contrast or self.level) and not self.by:
            raise UserError("Say with --by what these levels belong to, such as `--by marker`.")
        if self.window and not self.epoch[0] <= self.window[0] <= self.window[1] <= self.epoch[1]:
            raise UserError(
                "The tested window, {:g} to {:g} s, must run forwards and lie within the epoch, {:g} to {:g} s. "
                "Change --window or --epoch.".format(*self.window, *self.epoch)
            )
        if any(0 < edge < _LOWEST_EDGE_HZ for edge in self.filter):
            raise UserError(f"A filter's edge must be at least {_LOWEST_EDGE_HZ} Hz. Give 0 to leave that side open.")
        if self.measure == "amplitude" and self.hz != _BAND_HZ:
            raise UserError("--hz is the band of --measure power or coherence. To filter a waveform, use --filter.")
        low, high = self.filter
        if self.measure != "amplitude" and not low <= self.hz[0] <= self.hz[1] <= (high or self.hz[1]):
            raise UserError(
                "The band, {:g} to {:g} Hz, must run upwards and lie within the filter, {:g} to {:g} Hz. "
                "Change --hz or --filter.".format(*self.hz, *self.filter)
            )

    @property
    def has_baseline(self) -> bool:
        """Whether a baseline is taken off. Phase coherence has its own zero."""
        return self.baseline and self.measure != "coherence"

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """One participant's averages, and the test across their epochs."""
        from eeglab_desktop.analysis.evoked.participant import measure_participant, participant_result

        reader = self.open_signals(study, participant)
        return participant_result(self, reader, *measure_participant(self, reader))

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The grand averages, and the test across participants."""
        from eeglab_desktop.analysis.evoked.group import summarise

        return summarise(self, study, results)

    def describe(self, summary: Result) -> list[str]:
        """Each participant's epochs and peak."""
        from eeglab_desktop.analysis.evoked.wording import participant_line

        return [participant_line(self, result) for result in summary["results"] if "error" not in result]

    @classmethod
    def table_rows(cls, results: Sequence[Result]) -> list[list[str]]:
        """The shared table, with the time and place of each effect."""
        from eeglab_desktop.analysis.evoked.wording import effect_cell

        rows = zip(super().table_rows(results), results, strict=True)
        return [[code, effect_cell(size, result), *rest] for (code, size, *rest), result in rows]

    def figures(self, summary: Result) -> "Charts":
        """Waveforms, time-frequency images, maps, and each participant's curve."""
        from eeglab_desktop.analysis.evoked.figures import draw
        from eeglab_desktop.analysis.evoked.wording import words_for

        return draw(summary, words_for(self, summary["groups"]))

    def methods(self, summary: Result) -> str:
        """The filter, the epochs, what was rejected, and the test."""
        from eeglab_desktop.analysis.evoked.wording import methods_paragraph

        return methods_paragraph(self, summary)

    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        """Each participant's means, their waveforms, and the clusters."""
        from eeglab_desktop.analysis.evoked.tables import tidy_tables

        return tidy_tables(self, summary)
