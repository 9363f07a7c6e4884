"""Checking the later songs of a long session while it runs, so that its start need not wait for them."""

import contextlib
import threading
import time
from pathlib import Path

from eeglab_desktop.audio.excerpts import check_excerpt
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress

CHECKED_FIRST_S = 20 * 60.0
_REST_S = 0.01  # after each second or so of sound, which leaves the processor to the recording
_RETRY_S = 2.0


def later_songs(plan: Plan, progress: PlanProgress | None) -> list[int]:
    """The items that play a song alone, and have 20 minutes of other sound still before them."""
    later, sound_s = [], 0.0
    for index, item in enumerate(plan.items):
        if item.kind == "listen" and not (progress and progress.is_done(index)):
            if sound_s >= CHECKED_FIRST_S and not item.timeline:
                later.append(index)
            sound_s += item.duration_s
    return later


class _Stopped(Exception):
    """The session has ended."""


class LaterSongCheck:
    """Decodes the `later_songs` in a thread, and names a damaged one until it is replaced or its turn is over."""

    def __init__(self, plan: Plan, progress: PlanProgress) -> None:
        self._plan, self._progress = plan, progress
        self._faults: dict[int, str] = {}  # by item; replaced and never changed, since other threads read it
        self._stopping = threading.Event()
        if waiting := later_songs(plan, progress):
            threading.Thread(target=self._run, args=(waiting,), name="later songs", daemon=True).start()

    @property
    def alarm(self) -> str:
        """Empty unless a song that is still to come is damaged."""
        faults = list(dict.fromkeys(text for item, text in self._faults.items() if not self._progress.is_done(item)))
        if not faults:
            return ""
        others = f" Other songs that are damaged: {len(faults) - 1}." if len(faults) > 1 else ""
        return f"A song that is still to come will not play. {faults[0]}{others}"

    def stop(self) -> None:
        """Give up the songs that are left. Returns at once."""
        self._stopping.set()

    def _run(self, waiting: list[int]) -> None:
        checked: dict[object, str] = {}
        with contextlib.suppress(_Stopped):
            while waiting:
                for index in waiting:
                    item = self._plan.items[index]
                    path = self._plan.song(item).path
                    if (key := (path, _version_of(path), item.start_s, item.duration_s)) not in checked:
                        checked[key] = self._fault_of(path, item.start_s, item.duration_s)
                    self._faults = {n: text for n, text in (self._faults | {index: checked[key]}).items() if text}
                waiting = list(self._faults)
                if self._stopping.wait(_RETRY_S):
                    return

    def _fault_of(self, path: Path, start_s: float, duration_s: float) -> str:
        try:
            check_excerpt(path, start_s, duration_s, self._rest)
        except UserError as error:
            return str(error)
        return ""

    def _rest(self) -> None:
        if self._stopping.is_set():
            raise _Stopped
        time.sleep(_REST_S)


def _version_of(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError):
        return (status := path.stat()).st_size, status.st_mtime_ns
    return None
