"""The few sounds that a runner keeps decoded."""

from concurrent.futures import Future
from dataclasses import replace

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.audio.player import Playback
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.stage import Stage


class Clips:
    """`loading` has them by their item."""

    def __init__(self, plan: Plan, stage: Stage, progress: PlanProgress) -> None:
        self._items, self._stage, self._progress = plan.items, stage, progress
        self.loading: dict[int, Future[Clip]] = {}
        self._replay: Playback | None = None

    def preload(self, index: int) -> None:
        """Decode this item's sound and the next one's, and let go of the rest."""
        items, following = self._items, next(self._progress.waiting_songs(index + 1), None)
        wanted = [i for i in (items[index].about, index, following) if i is not None and items[i].kind == "listen"]
        self.loading = {i: self.loading.get(i) or self._stage.load(items[i]) for i in wanted}

    def replay(self, index: int) -> bool:
        """Play an item's sound outside any trial. Returns false if it is not ready."""
        if not (loading := self.loading.get(index)) or not loading.done() or loading.exception():
            return False
        self._replay = self._stage.player.play(replace(loading.result(), pulses_s=(), second=None))
        return True

    def stop_replay(self) -> None:
        """Silence it, if it is playing."""
        if self._replay:
            self._stage.player.stop(self._replay)
            self._replay = None
