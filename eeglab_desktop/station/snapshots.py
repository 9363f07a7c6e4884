"""The station and its running session at one moment, as frozen values for the window to draw.

A snapshot is taken without the station's lock, so drawing never waits for the disk. The headset's part is in
`headset`, and that of a live session in `live_snapshot`.
"""

from dataclasses import dataclass
from typing import Self

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.runner import Runner, Step
from eeglab_desktop.station.clean_meter import CleanShare
from eeglab_desktop.station.headset import HeadsetSnapshot, StreamSnapshot
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.station.session_summary import SessionSummary
from eeglab_desktop.study.journal import Answer

_MOST_UPCOMING = 20


@dataclass(frozen=True)
class RunSnapshot:
    """Where a session stands in its plan.

    `clip` is the current trial's sound, and `clip_position_s` is None until that has begun. While an external player
    `is_following`, `followed_song` is what it plays. `skipped_items` are indices into the plan's items.
    `clean` is the newest trial's clean share so far, and `n_measured` counts the trials whose share is final.
    """

    plan: Plan
    step: Step
    remaining_s: float
    current_trial: int | None
    bad_trials: frozenset[int]
    skipped_items: frozenset[int]
    upcoming_songs: tuple[str, ...]
    can_skip: bool
    can_repeat: bool
    is_following: bool
    followed_song: str | None
    clip: Clip | None
    clip_position_s: float | None
    underruns: int
    clean: CleanShare | None
    n_measured: int

    @classmethod
    def of(cls, runner: Runner, now: float, clean: CleanShare | None = None) -> Self:
        """The runner as it is at the time `now`."""
        step, follower = runner.step, runner.follower
        playback = step.playback
        track = follower.track if follower else None
        return cls(
            plan=runner.plan,
            step=step,
            remaining_s=runner.remaining_s(),
            current_trial=runner.current_trial,
            bad_trials=frozenset(runner.progress.bad_trials),
            skipped_items=frozenset(runner.progress.skipped),
            upcoming_songs=tuple(runner.upcoming(_MOST_UPCOMING)),
            can_skip=runner.can_skip,
            can_repeat=runner.can_repeat,
            is_following=follower is not None,
            followed_song=track.stimulus if track else None,
            clip=playback.clip if playback else None,
            clip_position_s=now - playback.onset if playback and playback.onset is not None else None,
            underruns=playback.underruns if playback else 0,
            clean=clean,
            n_measured=len(runner.progress.clean_shares),
        )


@dataclass(frozen=True)
class ItemOutcome:
    """What has come of one item of the plan so far."""

    answers: tuple[Answer, ...]
    is_skipped: bool
    is_bad: bool
    clean_share: float | None
    is_repeat: bool

    @classmethod
    def of(cls, plan: Plan, progress: PlanProgress, index: int) -> Self:
        """That of the item at `index`. Any thread may ask."""
        item, own = plan.items[index], progress.counted(index)[-1:]
        trials = {None, *progress.counted(index if item.about is None else item.about)}
        given = dict(progress.answers.get(index, {}))
        return cls(
            answers=tuple(value for (trial, _), value in given.items() if trial in trials and value is not None),
            is_skipped=index in progress.skipped,
            is_bad=bool(progress.bad_trials & trials),
            clean_share=progress.clean_shares.get(own[0]) if own else None,
            is_repeat=bool(own) and item.is_trial and progress.tries.get(index, own)[0] != own[0],
        )


@dataclass(frozen=True)
class SessionSnapshot:
    """The running session, or the last one once `is_recording` is false. `run` is None when it has no plan."""

    is_recording: bool
    is_live: bool
    started: float
    run: RunSnapshot | None


@dataclass(frozen=True)
class SavedSession:
    """A session that has ended, and whose copy and signal check are done. `checks` and `copy` say what came of those.

    It has no `summary` if it was deleted, or does not lie whole in its study.
    """

    recorded: Recorded
    summary: SessionSummary | None
    checks: str
    copy: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class StationSnapshot:
    """What a tab needs for one redraw. `busy` and `why_not_ready` are reasons, and empty when there is none."""

    now: float
    busy: str
    why_not_ready: str
    is_silent: bool
    headset: HeadsetSnapshot | None
    session: SessionSnapshot | None
    saved: SavedSession | None

    @property
    def stream(self) -> StreamSnapshot | None:
        """The headset's stream, once it has opened."""
        return self.headset.stream if self.headset else None

    @property
    def is_recording(self) -> bool:
        """Whether a session is running."""
        return self.session is not None and self.session.is_recording

    @property
    def is_live(self) -> bool:
        """Whether the running session, or else the last one, makes predictions."""
        return self.session is not None and self.session.is_live

    @property
    def run(self) -> RunSnapshot | None:
        """The plan's state while a session with a plan is running."""
        return self.session.run if self.session and self.session.is_recording else None
