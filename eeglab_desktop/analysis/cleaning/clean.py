"""Cleaning a whole study by its recipe, with a report of what was done to each participant."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

from eeglab_desktop.analysis.seam import Analysis, without_errors
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.jobs.work import Result, Work

if TYPE_CHECKING:
    from eeglab_desktop.study.study import Study


@dataclass(frozen=True)
class Clean(Analysis):
    """It has no options of its own, since the recipe is the study's. The fits are cached for the analyses."""

    name = "clean"
    command_help = "Clean a study by its recipe, and report what that does. Flags change the recipe, which is saved."
    title = "Cleaning"
    hint = "What the study's recipe does to each participant. The recordings themselves never change."
    options = ()
    score_keys = ("components_removed", "rejected_percent")
    table_headings = ("Participant", "Bad electrodes", "Components removed", "Rejected", "Remark")
    progress_verb = "Cleaned"

    def prepare(self, study: "Study", progress: Progress) -> Work:
        from eeglab_desktop.study.cleaning import load_recipe

        load_recipe(study)  # a damaged recipe is refused once, and not for each participant
        return super().prepare(study, progress)

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        from eeglab_desktop.analysis.cleaning.report import for_the_report
        from eeglab_desktop.analysis.cleaning.review import review_session
        from eeglab_desktop.trials.cleaning.caps import caps_of, members_of
        from eeglab_desktop.trials.cleaning.fitting import fit_caps
        from eeglab_desktop.trials.cleaning.wording import describe_fit

        members = members_of(study, participant)
        fitted = fit_caps(study, participant, caps := caps_of(members))
        sessions = fitted.sessions
        return {
            "bad_channels": list(dict.fromkeys([*fitted.bad_channels, *(n for cap in caps for n in cap.marked_bad)])),
            "components_removed": fitted.components_removed,
            "rejected_percent": 100 * sum(s.rejected_s for s in sessions) / sum(s.duration_s for s in sessions),
            "summary": describe_fit(fitted),
            "notes": list(dict.fromkeys(note for each in sessions for note in each.notes)),
            "warnings": list(fitted.warnings),
            "simulated": any(part.info.simulated for _, _, part in members),
            "details": {
                "sessions": [for_the_report(review_session(*each)) for each in zip(caps, sessions, strict=True)]
            },
        }

    def combine(self, study: "Study", results: list[Result]) -> Result:
        from eeglab_desktop.study.cleaning import load_recipe
        from eeglab_desktop.trials.cleaning.wording import methods_of_study

        recipe, cleaned = load_recipe(study), without_errors(results)
        averages = (
            sum(len(result["bad_channels"]) for result in cleaned) / len(cleaned),
            sum(result["components_removed"] for result in cleaned) / len(cleaned),
            sum(result["rejected_percent"] for result in cleaned) / len(cleaned),
        )
        figures = "{:.1f} electrodes were bad, {:.1f} components were removed and {:.1f}% of the EEG was rejected."
        average = f"Per participant, on average, {figures.format(*averages)}"
        warnings = [
            f"{result['participant']}: {text}"
            for result in results
            for text in ([f"Not cleaned. {result['error']}"] if "error" in result else result["warnings"])
        ]
        return {
            "results": results,
            "recipe": asdict(recipe),
            "verdict": f"Cleaned {len(cleaned)} of {len(results)} participants. {average}",
            "methods": f"{methods_of_study(study, [result['participant'] for result in cleaned])} {average}",
            "warnings": warnings,
        }

    def report(self, study_name: str, summary: Result) -> bytes:
        from eeglab_desktop.analysis.cleaning.report import cleaning_report

        return cleaning_report(study_name, summary)

    def describe(self, summary: Result) -> list[str]:
        cleaned = without_errors(summary["results"])
        return [" ".join([f"{each['participant']}:", each["summary"], *each["notes"]]) for each in cleaned]

    @classmethod
    def table_rows(cls, results: Sequence[Result]) -> list[list[str]]:
        return [
            [result["participant"], "", "", "", result["error"]]
            if "error" in result
            else [
                result["participant"],
                " ".join(result["bad_channels"]) or "none",
                str(result["components_removed"]),
                f"{result['rejected_percent']:.1f}%",
                " ".join([*result["warnings"], *result["notes"]]),
            ]
            for result in results
        ]
