"""The options of `analyse bands`, and its steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from eeglab_desktop.analysis.bands.choices import BANDS, Band
from eeglab_desktop.analysis.options import Alternative, Choice, Declaration, FreeText, Numbers
from eeglab_desktop.analysis.standard.base import BY, CONTRAST, SHARED_OPTIONS, Cell, StandardAnalysis
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.jobs.work import Result, Work

if TYPE_CHECKING:
    from eeglab_desktop.reports.page import Charts
    from eeglab_desktop.study.study import Study

_OPTIONS = (
    replace(BY, required=True),
    replace(CONTRAST, help="B minus A. Without it: the two levels if there are just two, or the slope on a rating."),
    FreeText(
        "band",
        "--band",
        default="alpha",
        show_default=True,
        label="Band",
        suggestions=(*BANDS, "mu"),
        help=f"The band that is tested: {', '.join(BANDS)}, mu, or a range in Hz such as 8-13.",
    ),
    Choice(
        "measure",
        "--measure",
        default="power",
        label="Measure",
        help="What is compared.",
        alternatives=(
            Alternative("power", "power", "Power"),
            Alternative("asymmetry", "asymmetry", "Frontal asymmetry"),
            Alternative("plv", "plv", "Connectivity: phase locking"),
            Alternative("gaussian", "gaussian", "Connectivity: Gaussian"),
            Alternative("feedback", "feedback", "The stored feedback value"),
        ),
    ),
    Numbers(
        "window",
        "--window",
        count=2,
        lowest=-60,
        highest=3600,
        unit="s",
        metavar="FROM TO",
        label="Seconds to measure",
        help="Measure only these seconds, counted from the start of each trial, event, marker or hold.",
        advanced=True,
    ),
    *SHARED_OPTIONS,
)


@dataclass(frozen=True, kw_only=True)
class Bands(StandardAnalysis):
    """Compares a band's power, asymmetry or connectivity between two conditions, or along a rating."""

    name: ClassVar[str] = "bands"
    command_help: ClassVar[str] = "Compare band power, asymmetry or connectivity between conditions or along a rating."
    title: ClassVar[str] = "Band power"
    hint: ClassVar[str] = "Does a rhythm, such as alpha, differ between two conditions or follow a rating?"
    options: ClassVar[tuple[Declaration, ...]] = _OPTIONS

    by: str
    contrast: Sequence[str] = ()
    band: str = "alpha"
    measure: str = "power"
    window: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        Band.parse(self.band)
        if self.window and self.window[0] >= self.window[1]:
            raise UserError("The seconds to measure (--window) must end after they begin, as in --window 0 1.")

    @property
    def pools_participants(self) -> bool:
        """Without a contrast, the levels of the whole study decide between a difference and a slope."""
        return not self.contrast

    def prepare(self, study: "Study", progress: Progress) -> Work:
        """The work, with the same contrast for everybody."""
        from eeglab_desktop.analysis.bands.participant import only_two_levels

        settled = replace(self, contrast=self.contrast or only_two_levels(study, self.by))
        return StandardAnalysis.prepare(settled, study, progress)

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """Their means by level, and their own test."""
        from eeglab_desktop.analysis.bands.participant import analyse

        reader = self.open_signals(study, participant)
        result, warnings = analyse(self, reader)
        return result | reader.account(*warnings)

    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The group's test, or the only participant's."""
        from eeglab_desktop.analysis.bands.group import summarise

        return summarise(self, study, results)

    @classmethod
    def table_rows(cls, results: Sequence[Result]) -> list[list[str]]:
        """The shared table, with the unit of each effect that has one."""
        rows = zip(super().table_rows(results), results, strict=True)
        return [
            [code, size if result.get("effect_db") is None else f"{size} dB", *rest]
            for (code, size, *rest), result in rows
        ]

    def figures(self, summary: Result) -> "Charts":
        """Spectra, the tested values, and maps."""
        from eeglab_desktop.analysis.bands.figures import draw

        return draw(self, summary)

    def methods(self, summary: Result) -> str:
        """What was measured, and how it was tested."""
        from eeglab_desktop.analysis.bands.writing_up import methods

        return methods(self, summary)

    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        """By participant, by trial, by frequency and by electrode."""
        from eeglab_desktop.analysis.bands.writing_up import tables

        return tables(self, summary)
