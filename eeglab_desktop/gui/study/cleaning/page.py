"""The Cleaning page: the study's recipe, what it does to one participant, and the user's overrules."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget

from eeglab_desktop.gui.study.cleaning.recipe_form import RecipeForm
from eeglab_desktop.gui.study.cleaning.review_view import Change, ReviewView
from eeglab_desktop.gui.study.page import NOBODY_YET, Page
from eeglab_desktop.gui.widgets.basics import (
    Text,
    as_tooltip,
    button,
    card,
    choice,
    column,
    disable_because,
    named,
    refill,
    row,
    scrolling,
)
from eeglab_desktop.gui.widgets.job_controls import JobControls
from eeglab_desktop.jobs.process import Job
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.cleaning import Overrules, Recipe, load_overrules, load_recipe, save_overrules, save_recipe
from eeglab_desktop.study.study import Study

_INVITATION = (
    "Choose a participant and press Show, to see their EEG before and after cleaning.\n"
    "The recordings themselves are never changed."
)
_RUNNING = "The participant is being cleaned, and their EEG will be shown here."
_WHERE_USED = 'To analyse the cleaned EEG, tick "Use the study\'s cleaning" on the Analyses page.'


@dataclass(frozen=True)
class _Step:
    """A change that was saved. `undo` saves what stood before it."""

    sentence: str
    undo: Callable[[], None]


def _read_excerpt(
    study: Study, participant: str, session: str, part: int, start: float, before: bool
) -> dict[str, Any]:
    from eeglab_desktop.analysis.cleaning.review import excerpt_at

    return excerpt_at(study, participant, session, part, start, before=before)


class CleaningPage(Page):
    """Each change is saved at once, and the participant in view is then cleaned again."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor, study: Study) -> None:
        super().__init__(station, workers, study)
        self._steps: list[_Step] = []
        self._saved: Recipe | None = None
        self._reviewed, self._asked = "", ""  # whose review is shown, and whose is being made
        self._is_stale = self._has_overrules = False
        self.recipe = RecipeForm()
        self.save_button = button("Save recipe", self._save_recipe, tip="It holds for the whole study.")
        self.defaults_button = button("Defaults", lambda: self.recipe.show_recipe(Recipe()))
        self.participant = named(choice(), "Participant to review")
        self.controls = JobControls("Show", self._review)
        self.undo_button = button("Undo", self._undo)
        self.forget_button = button("Forget overrules", self._forget, tip="Leave this participant to the recipe.")
        self._last_step = Text(role="muted", optional=True)
        recipe = card("Recipe", self.recipe, row(self.save_button, self.defaults_button, None))
        undoing = row(self.undo_button, self.forget_button, None)
        whom = card("Participant", self.participant, self.controls, undoing, self._last_step, None, Text(_WHERE_USED))

        self.review, self._views, self._invitation = ReviewView(), QStackedWidget(), Text(_INVITATION, "muted")
        self._invitation.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._views.addWidget(card("", (self._invitation, 1)))
        self._views.addWidget(self.review)
        self.set_content(row(scrolling(column(recipe, (whom, 1))), (self._views, 1)))
        self.participant.activated.connect(self._review)
        self.review.overruled.connect(self._overrule)
        self.review.wants_excerpt.connect(self._show_excerpt)

    @property
    def work(self) -> str:
        return "A participant is being cleaned." if self.controls.job or self.is_busy("save") else ""

    def entered(self) -> None:
        def show(codes: list[str]) -> None:
            refill(self.participant, [(code, code) for code in codes])
            self.point_to("Import", "" if codes else NOBODY_YET)

        self.in_background("list", self.study.participants, show)
        self._read_recipe()

    def _read_recipe(self) -> None:
        def show(recipe: Recipe) -> None:
            if recipe != self._saved:  # or what the user has changed in the form would be lost
                self.recipe.show_recipe(recipe)
            self._saved = recipe

        self.in_background("recipe", lambda: load_recipe(self.study), show)

    def _review(self) -> None:
        self.controls.cancel()
        self._asked, self.controls.job = self.participant.currentData(), None
        if self._asked != self._reviewed:
            self._reviewed = ""
            self._views.setCurrentIndex(0)
        with self.reporting():
            function = "eeglab_desktop.analysis.cleaning.review:review_job"
            self.controls.job = Job(function, self.study.folder, {"participant": self._asked})

    def _show_excerpt(self, session: str, part: int, start: float, before: bool) -> None:
        def show(excerpt: dict[str, Any]) -> None:
            if (self._reviewed, self.review.session.currentData()) == (code, session) and not self._is_stale:
                self.review.show_excerpt(excerpt)

        if (code := self._reviewed) and not self._is_stale:
            self.in_background("excerpt", lambda: _read_excerpt(self.study, code, session, part, start, before), show)

    def _save(self, work: Callable[[], _Step | None]) -> None:
        def saved(step: _Step | None) -> None:
            self._steps = [*self._steps, step] if step else self._steps[:-1]
            self._last_step.say(f"Saved: {step.sentence}." if step else "The last change was undone.")
            self._read_recipe()
            if self._reviewed or self.controls.job:
                self._is_stale = True
                self._review()

        self.notice.say("")
        self.in_background("save", work, saved)

    def _save_recipe(self) -> None:
        def work() -> _Step:
            recipe, before = Recipe(**values), load_recipe(self.study)
            save_recipe(self.study, recipe)
            return _Step("the recipe", partial(save_recipe, self.study, before))

        values = self.recipe.values()
        self._save(work)

    def _overrule(self, sentence: str, change: Change) -> None:
        def work() -> _Step:
            before = load_overrules(self.study, code)
            save_overrules(self.study, code, change(before))
            return _Step(f"for {code}, {sentence}", partial(save_overrules, self.study, code, before))

        code = self._reviewed
        self._save(work)

    def _forget(self) -> None:
        self._overrule("all is left to the recipe", lambda _: Overrules())

    def _undo(self) -> None:
        self._save(self._steps[-1].undo)

    def poll(self) -> None:
        """Show the review or its error, once there is one."""
        super().poll()
        if job := self.controls.finished():
            self.notice.say("" if job.is_cancelled else job.error, "warning")
            self._is_stale, is_same = False, self._reviewed == self._asked
            self._reviewed = self._asked if job.result else ""
            self._views.setCurrentIndex(bool(job.result))
            if job.result:
                self._has_overrules = job.result["has_overrules"]
                self.review.show_review(job.result, keep_place=is_same)

    def refresh(self) -> None:
        saving = "Saving." if self.is_busy("save") else ""
        is_changed = self._saved is None or self.recipe.values() != asdict(self._saved)
        unsaved = "Save the recipe first." if self._saved and is_changed else ""
        self.controls.refresh(unsaved, saving or unsaved)
        why_not = saving or self.work_elsewhere  # an analysis may be reading the recipe
        disable_because(self.participant, saving or unsaved)
        disable_because(self.save_button, why_not or ("" if is_changed else "The recipe has not been changed."))
        disable_because(self.undo_button, why_not or ("" if self._steps else "Nothing has been changed."))
        if self._steps and not why_not:
            self.undo_button.setToolTip(as_tooltip(f"Undo: {self._steps[-1].sentence}."))
        none = "" if self._has_overrules else "Nothing has been overruled for this participant."
        disable_because(self.forget_button, why_not or (none if self._reviewed else "Show a participant first."))
        self._invitation.say(_RUNNING if self.controls.job else _INVITATION)
        if self._reviewed:
            self.review.refresh(why_not)

    def shut_down(self) -> None:
        """Cancel the cleaning that is running."""
        self.controls.cancel()
