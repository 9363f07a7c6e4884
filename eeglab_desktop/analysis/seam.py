"""What an analysis declares. Its command, its panel, the cache, progress and dask all come from that.

To add an analysis, subclass `Analysis` and add the class to `registry`. Its module is imported for `--help`, so it
imports NumPy and everything else that is slow inside its methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from eeglab_desktop.analysis.options import Declaration, single_options
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.jobs.work import Result, Work

if TYPE_CHECKING:
    from eeglab_desktop.study.study import Study

TABLE_HEADINGS = ("Participant", "Score", "Baseline", "p", "Corrected p", "Remark")


@dataclass(frozen=True)
class Analysis(ABC):
    """One question to a whole study.

    A subclass is a frozen dataclass whose fields hold all that the user chose. They name its results in the cache and
    travel to the workers, so they are plain values or dataclasses of plain values.
    """

    name: ClassVar[str]  # of the command
    command_help: ClassVar[str]
    title: ClassVar[str]  # in the window's list
    hint: ClassVar[str]  # under that list
    options: ClassVar[tuple[Declaration, ...]]
    score_keys: ClassVar[tuple[str, str]]  # where a participant's result has the score, and its baseline

    table_headings: ClassVar[tuple[str, ...]] = TABLE_HEADINGS
    takes_participants: ClassVar[bool] = True  # whether the command has --participant
    makes_sounds: ClassVar[bool] = False  # whether the window offers the sonified trials
    progress_verb: ClassVar[str] = "Finished"  # as in "Finished 3 of 20 participants"

    @classmethod
    def from_options(cls, chosen: Mapping[str, Any]) -> Self:
        """The analysis with these options' values, by name. Those that are left out take their defaults."""
        defaults = {option.name: option.default for option in single_options(cls.options)}
        return cls.from_values(defaults | dict(chosen))

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """The analysis, given every option's value. Override this unless the fields are named as the options are."""
        return cls(**values)

    @abstractmethod
    def analyse_participant(self, study: "Study", participant: str) -> Result:
        """One participant's result. A `UserError` becomes their `error`, and the others go on.

        What only `combine` and `report` need goes under `details`, which the user's JSON leaves out.
        """

    @abstractmethod
    def combine(self, study: "Study", results: list[Result]) -> Result:
        """The group's summary, with the `results` and the keys that `group_verdict` gives.

        Each result has its `participant`. Some may have only an `error` besides, but never all of them.
        """

    @abstractmethod
    def report(self, study_name: str, summary: Result) -> bytes:
        """The HTML page for what `combine` returned."""

    @property
    def report_stem(self) -> str:
        """How the report's file name begins."""
        return self.name

    @property
    def pools_participants(self) -> bool:
        """Whether one participant's result depends on the others' data, and is out of date when that changes."""
        return False

    def prepare(self, study: "Study", progress: Progress) -> Work:
        """The work that is sent to the workers. Override this to measure once what all participants share."""
        return partial(_open_and_analyse, self, study.folder.absolute())

    def conclude(self, study: "Study", summary: Result, study_warnings: list[str]) -> Result:
        """The summary that `combine` gave, with all the `warnings` that the user is to see."""
        return summary | {"warnings": list(dict.fromkeys([*study_warnings, *summary.get("warnings", [])]))}

    def describe(self, summary: Result) -> list[str]:
        """The lines that the command prints above the verdict."""
        return [f"{result['participant']}: {result['error']}" for result in summary["results"] if "error" in result]

    @classmethod
    def table_rows(cls, results: Sequence[Result]) -> list[list[str]]:
        """A row of the window's table for each participant, under `table_headings`."""
        rows = []
        for result in results:
            if "error" in result:
                rows.append([result["participant"], "", "", "", "", result["error"]])
            else:
                figures = [f"{result[key]:.3f}" for key in (*cls.score_keys, "p_value", "p_corrected")]
                rows.append([result["participant"], *figures, _remark(result)])
        return rows


def without_errors(results: Sequence[Result]) -> list[Result]:
    """The results of those who could be analysed."""
    return [result for result in results if "error" not in result]


def _open_and_analyse(analysis: Analysis, study_folder: Path, participant: str) -> Result:
    from eeglab_desktop.study.study import Study

    return analysis.analyse_participant(Study(study_folder), participant)


def cautions_of(result: Result) -> list[str]:
    """The warnings about one participant's score. Those about their data are given once, for the whole analysis."""
    return [warning for warning in result.get("warnings", []) if warning not in result.get("data_warnings", [])]


def _remark(result: Result) -> str:
    if not result["usable"]:
        remark = "worse than a guess without EEG" if result.get("eeg_adds") else "no better than chance"
    elif result["usable_corrected"]:
        remark = "better than chance"
    else:
        remark = "better than chance, but not once corrected"
    cautions = cautions_of(result)
    return f"{remark}. Caution: {' '.join(cautions)}" if cautions else remark
