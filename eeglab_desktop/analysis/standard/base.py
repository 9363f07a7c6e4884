"""What a standard analysis declares beyond the seam: a finding, figures, a methods paragraph and tidy numbers."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from eeglab_desktop.analysis.option_values import checked_values
from eeglab_desktop.analysis.options import ConditionName, Electrodes, FreeText, Levels, Switch
from eeglab_desktop.analysis.seam import Analysis
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.reports.page import Charts
    from eeglab_desktop.study.study import Study
    from eeglab_desktop.trials.signals import SignalReader

BY = ConditionName(
    "by",
    "--by",
    label="Compare by",
    help="An answer, a label of the trials or of the events, a button, or `marker` for a recording's own markers.",
)
CONTRAST = Levels("contrast", "--contrast", of="by", count=2, metavar="B A", label="Contrast", help="B minus A.")
SHARED_OPTIONS = (
    Electrodes("channels", "--channels", label="Electrodes", help='The electrodes to test, as in "O1 Oz O2".'),
    Switch("clean", "--clean", label="Use the study's cleaning", help="Use the study's cleaning."),
    FreeText(
        "only",
        "--only",
        default=(),
        repeatable=True,
        metavar="NAME=VALUE",
        label="Only where",
        help="Only the trials or events with this answer or label. Repeatable.",
        advanced=True,
    ),
    ConditionName(
        "between",
        "--between",
        label="Between groups",
        default_label="No groups",
        help="Compare the effect between the two groups of participants that this label makes.",
        advanced=True,
    ),
)
Cell = str | float | int | None


@dataclass(frozen=True, kw_only=True)
class StandardAnalysis(Analysis):
    """An analysis whose command is `analyse NAME`.

    The summary has `verdict`, `effect`, `interval`, `p_value`, `is_found` and `n_needed`, beside the analysis's own
    keys. So has each participant's result, where they can be tested alone. `warnings` in a result or the summary are
    passed on to the user. What only the figures need goes under `details`, in both.
    """

    score_keys: ClassVar[tuple[str, str]] = ("effect", "effect")

    channels: str = ""
    clean: bool = False
    only: Sequence[str] = ()
    between: str = ""

    @classmethod
    def from_options(cls, chosen: Mapping[str, Any]) -> Self:
        """The analysis with these options' values, which are checked."""
        return cls.from_values(checked_values(cls.options, chosen))

    def conclude(self, summary: Result, study_warnings: list[str]) -> Result:
        """Each participant's warnings join the group's. One that several have is given once, with their codes."""
        codes: dict[str, list[str]] = {}
        for result in summary["results"]:
            for warning in [f"Left out. {result['error']}"] if "error" in result else result.get("warnings", []):
                codes.setdefault(warning, []).append(result["participant"])
        own = [f"{', '.join(dict.fromkeys(who))}: {warning}" for warning, who in codes.items()]
        of_group = [warning for warning in summary.get("warnings", []) if warning not in codes]
        return super().conclude(summary | {"warnings": of_group + own}, study_warnings)

    def open_signals(self, study: "Study", participant: str, *, only_named: bool = False) -> "SignalReader":
        """The reader of a participant's trials, which are its `selection`. Rests are among them."""
        from eeglab_desktop.trials.conditions import conditions_by, narrowed
        from eeglab_desktop.trials.levels import HIGH, LOW
        from eeglab_desktop.trials.selection import gather_trials
        from eeglab_desktop.trials.signals import SignalReader

        selection = narrowed(gather_trials(study, participant, with_rests=True).in_order_of_recording(), self.only)
        by, contrast = getattr(self, BY.name, None), getattr(self, CONTRAST.name, ())
        if selection.only and by is None:
            name = selection.only[0][0]
            raise UserError(f"This analysis takes whole trials, and '{name}' changes within them. Change --only.")
        if by and {*map(folded, contrast)} == {HIGH, LOW}:
            selection = selection.with_notes(*filter(None, [conditions_by(selection, by).with_levels(contrast).note]))
        return SignalReader(selection, self.channels.replace(",", " ").split(), only_named=only_named)

    @abstractmethod
    def figures(self, summary: Result) -> "Charts":
        """The figures, with the main one first."""

    @abstractmethod
    def methods(self, summary: Result) -> str:
        """A paragraph for a paper that says what was done, with the numbers that were used."""

    @abstractmethod
    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        """Tables by their files' stems, the main one first. Each row is one observation, and each key a column."""

    def report(self, study_name: str, summary: Result) -> bytes:
        """The page that all standard analyses share."""
        from eeglab_desktop.reports.page import render

        context = {"charts": self.figures(summary), "methods": self.methods(summary), "analysis": self}
        return render("standard", ["mne"], study=study_name, result=summary, **context)
