"""What a standard analysis declares beyond the seam: a finding, figures, a methods paragraph and tidy numbers."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

from eeglab_desktop.analysis.option_values import checked_values
from eeglab_desktop.analysis.options import ConditionName, Electrodes, FreeText, Levels, Switch
from eeglab_desktop.analysis.seam import Analysis, without_errors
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
    table_headings: ClassVar[tuple[str, ...]] = ("Participant", "Effect", "95 % interval", "p", "From", "Remark")
    takes_whole_trials: ClassVar[bool] = False  # then `only` cannot pick events

    channels: str = ""
    clean: bool = False
    only: Sequence[str] = ()
    between: str = ""

    @classmethod
    def from_options(cls, chosen: Mapping[str, Any]) -> Self:
        """The analysis with these options' values, which are checked."""
        return cls.from_values(checked_values(cls.options, chosen))

    def conclude(self, study: "Study", summary: Result, study_warnings: list[str]) -> Result:
        """Each participant's warnings join the group's. One that several have is given once, with their codes."""
        codes: dict[str, list[str]] = {}
        for result in summary["results"]:
            for warning in [f"Left out. {result['error']}"] if "error" in result else result.get("warnings", []):
                codes.setdefault(warning, []).append(result["participant"])
        own = [f"{', '.join(dict.fromkeys(who))}: {warning}" for warning, who in codes.items()]
        of_group = [warning for warning in summary.get("warnings", []) if warning not in codes]
        simulated = [result["participant"] for result in summary["results"] if result.get("simulated")]
        if 0 < len(simulated) < len(without_errors(summary["results"])):
            of_group.append(f"The simulated EEG of {', '.join(simulated)} is pooled with real EEG. Leave them out.")
        summary = summary | {"warnings": of_group + own, "simulated": bool(simulated), "cleaning": ""}
        if self.clean:
            from eeglab_desktop.trials.cleaning.wording import methods_of_study

            summary["cleaning"] = methods_of_study(study, [result["participant"] for result in summary["results"]])
        return super().conclude(study, summary, study_warnings)

    def open_signals(self, study: "Study", participant: str, *, only_named: bool = False) -> "SignalReader":
        """The reader of a participant's trials, which are its `selection`. Rests are among them."""
        from eeglab_desktop.trials.conditions import MARKER, conditions_by
        from eeglab_desktop.trials.levels import HIGH, LOW
        from eeglab_desktop.trials.signals import open_signals

        reader = open_signals(study, participant, self.channels, self.only, clean=self.clean, only_named=only_named)
        by, contrast = getattr(self, BY.name, ""), getattr(self, CONTRAST.name, ())
        if self.takes_whole_trials and reader.selection.only:
            name = reader.selection.only[0][0]
            raise UserError(f"This analysis takes whole trials, and '{name}' changes within them. Change --only.")
        if folded(by) == MARKER or (by and {*map(folded, contrast)} == {HIGH, LOW}):
            conditions, levels = conditions_by(reader.selection, by), contrast or getattr(self, "level", ())
            reader.warnings += filter(None, [(conditions.with_levels(levels) if levels else conditions).note])
        return reader

    @abstractmethod
    def figures(self, summary: Result) -> "Charts":
        """The figures, with the main one first."""

    @abstractmethod
    def methods(self, summary: Result) -> str:
        """A paragraph for a paper that says what was done, with the numbers that were used."""

    @abstractmethod
    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        """Tables by their files' stems, the main one first. Each row is one observation, and each key a column."""

    def whole_methods(self, summary: Result) -> str:
        """The methods paragraph, after what all analyses say of the cleaning and of `only`."""
        only = f"Only trials or events with {', '.join(self.only)} were used." if self.only else ""
        return " ".join(filter(None, (summary.get("cleaning"), only, self.methods(summary))))

    def report(self, study_name: str, summary: Result) -> bytes:
        """The page that all standard analyses share."""
        from eeglab_desktop.analysis.standard.page import render_page

        return render_page(self, study_name, summary, self.figures(summary), self.whole_methods(summary))

    def describe(self, summary: Result) -> list[str]:
        """Each participant's effect and own test. One who is alone has that in the verdict."""
        lines = []
        for code, effect, interval, p_value, counted, remark in self.table_rows(summary["results"]):
            sign = "" if p_value.startswith("<") else "= "
            about = ", ".join(filter(None, (interval, p_value and f"p {sign}{p_value}", counted)))
            lines.append(f"{code}: {effect} ({about})" if effect and about else f"{code}: {effect or remark}")
        return lines if len(lines) > 1 else []

    @classmethod
    def table_rows(cls, results: Sequence[Result]) -> list[list[str]]:
        """A row for each participant, under `table_headings`."""
        from eeglab_desktop.analysis.standard.page import participant_rows

        return participant_rows(results)
