"""Long work in a process of its own, which cannot slow the recording and can be cancelled at any moment."""

import json
import logging
import multiprocessing
import os
import pkgutil
import signal
import threading
import time
from pathlib import Path
from typing import Any

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.core.log import start_logging
from eeglab_desktop.core.progress import Progress
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.advice import lacks_runtime
from eeglab_desktop.system.priority import lower_priority
from eeglab_desktop.system.process_family import end_family, found_family


class Job:
    """A function at work in another process.

    Call `poll` until it returns false; then there is a `result` or an `error`. Meanwhile `done` is the share that is
    finished, from 0 to 1, and `doing` names the present step.
    """

    def __init__(
        self, function: str, study_folder: Path, options: dict[str, Any], *, with_workers: bool = False
    ) -> None:
        """`function` is named as `module:name`, so that only the new process loads it. It is called with the study,
        the options and a `Progress`; the options and its result travel as JSON. A job `with_workers` may start
        processes, which have its low priority and end with it."""
        self.done, self.doing = 0.0, "Starting"
        self.result: dict[str, Any] | None = None
        self.error, self.is_cancelled = "", False
        self._began: tuple[float, float] | None = None  # when work was first reported, and how much
        self._due: float | None = None
        context = multiprocessing.get_context("spawn")
        self._receiver, sender = context.Pipe(duplex=False)
        order = json.dumps({"function": function, "study": str(study_folder), "options": options})
        self._process = context.Process(target=_run_in_child, args=(order, sender, with_workers), daemon=True)
        self._process.start()
        self.process_id = self._process.pid or 0
        sender.close()

    def poll(self) -> bool:
        """Take in what the process has sent, without waiting. True while it is still at work."""
        try:
            while not self._receiver.closed and self._receiver.poll():
                message = json.loads(self._receiver.recv_bytes())
                if "progress" in message:
                    self._note_progress(*message["progress"])
                self.result, self.error = message.get("result"), message.get("error", "")
                if self.result or self.error:
                    self._end()
        except (EOFError, OSError):
            self.error = "The work stopped unexpectedly, perhaps for lack of memory. Nothing was lost; try again."
            self._end()
        return not self._receiver.closed

    def _note_progress(self, done: float, doing: str) -> None:
        self.done, self.doing = done, doing
        now = time.monotonic()
        self._began = self._began or (now, done)
        since, done_then = self._began
        if now - since > 2 and done > done_then + 0.02:
            self._due = now + (1 - done) * (now - since) / (done - done_then)

    def time_left(self) -> str:
        """In words as rough as the estimate; empty until there is one."""
        if self._due is None:
            return ""
        seconds = self._due - time.monotonic()
        if seconds < 10:
            return "a few seconds left"
        return f"about {10 * round(seconds / 10)} s left" if seconds < 90 else f"about {round(seconds / 60)} min left"

    def cancel(self) -> None:
        """End the process at once, and set `error`. A job that has finished is left as it is."""
        if not self._receiver.closed:
            self.error, self.is_cancelled = "Cancelled. No model or report was saved.", True
            self._end()

    def _end(self) -> None:
        self._process.terminate()
        if self._process.pid:
            end_family(self._process.pid)
        self._process.join()
        self._receiver.close()


def _call_function(order: dict[str, Any], progress: Progress) -> dict[str, Any]:
    result: dict[str, Any] = pkgutil.resolve_name(order["function"])(
        Study(Path(order["study"])), order["options"], progress
    )
    return result


def _allow_workers() -> None:
    """A daemon may start no processes, since they would outlive it. Those of a family do not."""

    def end_with_the_window() -> None:
        if window := multiprocessing.parent_process():
            window.join()
            end_family(os.getpid())
            os._exit(1)

    if found_family():
        multiprocessing.current_process().daemon = False
        # joblib's tracker frees what ended workers leave behind, and would call that a leak.
        os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
        threading.Thread(target=end_with_the_window, daemon=True).start()


def _run_in_child(order: str, sender: Any, with_workers: bool) -> None:
    def send(**message: Any) -> None:
        sender.send_bytes(json.dumps(message).encode())

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging()
    lower_priority()
    if with_workers:
        _allow_workers()
    try:
        send(result=_call_function(json.loads(order), lambda done, doing: send(progress=(done, doing))))
    except (UserError, OSError) as error:
        send(error=explain(error))
    except Exception as error:
        logging.getLogger(__name__).exception("A job failed")
        unexpected = f"The work failed unexpectedly ({error!r}). Nothing was lost; try another method."
        send(error=explain(error) if lacks_runtime(error) else unexpected)
