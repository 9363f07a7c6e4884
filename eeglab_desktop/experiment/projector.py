"""A timeline's screens as one series of frames, which a thread prepares ahead of their time."""

import contextlib
import logging
import os
import threading
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

from eeglab_desktop.core.errors import explain
from eeglab_desktop.core.picture_files import Pixels, Size, read_picture, video_frames
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.timeline import Screen

CROSS = "+"
_SHORTEST_S = 0.001  # anything shorter is left over from rounding
_TOO_LATE_S = 0.1  # a picture that is further behind its sound misleads more than one that stands still
_MOST_BYTES, _MOST_FRAMES = 96 * 2**20, 60
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stretch:
    """A time in which one of the timeline's screens is showing; `screen` is its index, or None for the cross."""

    at_s: float
    end_s: float
    screen: int | None


@dataclass(frozen=True, eq=False)
class Frame:
    """What to show from `at_s` on. `stretch` is the index of the stretch that it belongs to.

    A frame that `is_skipped` was decoded too late to be worth showing.
    """

    at_s: float
    stretch: int
    text: str = ""
    pixels: Pixels | None = None
    is_skipped: bool = False


def screens_of(item: Item) -> tuple[Screen, ...]:
    """The item's screens, if it has any."""
    return item.timeline.screens if item.timeline else ()


def stretches_of(item: Item) -> list[Stretch]:
    """What shows when, from the item's start to its end. Where screens overlap, the later one shows."""
    screens = screens_of(item)
    edges = {edge for each in screens for edge in (each.at_s, each.at_s + each.duration_s) if edge < item.duration_s}
    stretches: list[Stretch] = []
    begun: list[int] = []
    n_begun = 0
    for at_s, end_s in pairwise(sorted({0.0, item.duration_s, *edges})):
        if end_s - at_s < _SHORTEST_S:
            continue
        while n_begun < len(screens) and screens[n_begun].at_s <= at_s:
            begun.append(n_begun)
            n_begun += 1
        while begun and screens[begun[-1]].at_s + screens[begun[-1]].duration_s <= at_s:
            begun.pop()
        showing = begun[-1] if begun else None
        start_s = stretches.pop().at_s if stretches and stretches[-1].screen == showing else at_s
        stretches.append(Stretch(start_s, end_s, showing))
    return stretches


def frames_of(
    plan: Plan, item: Item, box: Callable[[], Size], from_s: float = 0.0, past_s: Callable[[], float] = lambda: 0.0
) -> Generator[Frame, None, None]:
    """All that the item shows from a moment on, in order. Pictures are fitted into the size that `box` gives.

    A video's frames are skipped if they are due before the time that `past_s` gives.
    """
    folder, picture = Path(plan.music_folder), lru_cache(maxsize=4)(read_picture)
    for index, stretch in enumerate(stretches_of(item)):
        if stretch.end_s <= from_s:
            continue
        at_s = max(stretch.at_s, from_s)
        screen = None if stretch.screen is None else screens_of(item)[stretch.screen]
        if screen is None:
            yield Frame(at_s, index, item.text or CROSS)
        elif not screen.video:
            yield Frame(at_s, index, screen.text, picture(folder / screen.picture, box()) if screen.picture else None)
        else:
            yield from _video(folder, screen, Frame(at_s, index, screen.text), stretch.end_s, box, past_s)


def _video(
    folder: Path, screen: Screen, blank: Frame, end_s: float, box: Callable[[], Size], past_s: Callable[[], float]
) -> Generator[Frame, None, None]:
    """The frames of the screen's video from the time of `blank`, which shows until the first of them."""
    start_s = screen.video_start_s + blank.at_s - screen.at_s
    video = video_frames(folder / screen.video, start_s, end_s - blank.at_s, box, lambda s: blank.at_s + s < past_s())
    with contextlib.closing(video):
        for number, (into_s, pixels) in enumerate(video):
            if into_s and not number:
                yield blank
            yield replace(blank, at_s=blank.at_s + into_s, pixels=pixels, is_skipped=pixels is None)


def frame_at(plan: Plan, item: Item, at_s: float, box: Size) -> Frame:
    """What the item shows at one moment."""
    with contextlib.closing(frames_of(plan, item, lambda: box, at_s)) as frames:
        return next(frames, Frame(at_s, 0, item.text or CROSS))


class Projector:
    """Prepares an item's frames on a thread of its own, and holds only a few at a time.

    `box` is the size that pictures are fitted into, and may be changed. `problem` says why the frames broke off.
    """

    def __init__(self, plan: Plan, item: Item, box: Size) -> None:
        self.box, self.problem, self.is_through = box, "", False
        self._taken_until_s = 0.0
        self._folder = Path(plan.music_folder)
        self._ready: deque[Frame] = deque()
        self._room, self._is_closed = threading.Condition(), False
        frames = frames_of(plan, item, lambda: self.box, past_s=lambda: self._taken_until_s - _TOO_LATE_S)
        threading.Thread(target=self._run, args=(frames,), name="projector", daemon=True).start()

    def _run(self, frames: Generator[Frame, None, None]) -> None:
        try:
            with contextlib.closing(frames):
                for frame in frames:
                    with self._room:
                        self._ready.append(frame)
                        self._room.wait_for(lambda: self._is_closed or not self.is_full)
                    if self._is_closed:
                        return
        except Exception as error:  # whatever it is, the trial must not pass for one that was shown
            # The journal keeps this, and must not name a person's folders.
            self.problem = explain(error).replace(f"{self._folder}{os.sep}", "") or repr(error)
            _log.warning("A trial's pictures broke off (%s)", type(error).__name__)
        self.is_through = True

    @property
    def is_full(self) -> bool:
        """Whether the thread waits for frames to be taken."""
        with self._room:
            n_bytes = sum(frame.pixels.nbytes for frame in self._ready if frame.pixels is not None)
            return n_bytes >= _MOST_BYTES or len(self._ready) >= _MOST_FRAMES

    @property
    def next_s(self) -> float | None:
        """When the next frame is due; None if none is ready."""
        with self._room:
            return self._ready[0].at_s if self._ready else None

    def take(self, until_s: float) -> list[Frame]:
        """The frames that are ready, and due by this time."""
        due, self._taken_until_s = [], until_s
        with self._room:
            while self._ready and self._ready[0].at_s <= until_s:
                due.append(self._ready.popleft())
            if due:
                self._room.notify()
        return due

    def close(self) -> None:
        """Have the thread end. Never waits."""
        with self._room:
            self._is_closed = True
            self._ready.clear()
            self._room.notify()
