"""Start, cancel, progress and time left of work in another process."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from eeglab_desktop.gui.widgets.basics import Text, button, column, disable_because, progress_bar, row
from eeglab_desktop.jobs.process import Job


class JobControls(QWidget):
    """Its owner sets `job` when `start` is called."""

    def __init__(self, action: str, start: Callable[[], object]) -> None:
        super().__init__()
        self.job: Job | None = None
        self.start_button, self.cancel_button = button(action, start, primary=True), button("Cancel", self.cancel)
        self._bar, self._doing = progress_bar(), Text(role="muted")
        self.setLayout(column(row(self.start_button, self.cancel_button, (self._bar, 1)), self._doing))

    def cancel(self) -> None:
        """Stop the job, if there is one."""
        if self.job:
            self.job.cancel()

    def finished(self) -> Job | None:
        """The job, once, when it has a result or an error."""
        if not (job := self.job) or job.poll():
            return None
        self.job = None
        return job

    def refresh(self, idle_text: str, why_not: str = "") -> None:
        """Show the job's progress, or else `idle_text`. `why_not` disables the start."""
        job = self.job
        disable_because(self.start_button, "It is running already." if job else why_not)
        disable_because(self.cancel_button, "" if job else "Nothing is running.")
        self._bar.setValue(round(1000 * job.done) if job else 0)
        self._doing.say(f"{job.doing}… {job.time_left()}" if job else idle_text)
