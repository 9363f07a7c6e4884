"""When a trial's screens were really painted, and whether that was good enough."""

from typing import Any

from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.experiment.projector import Frame, stretches_of

LATE_FRAME_MS, LATE_SCREEN_MS, MOST_BAD_SHARE = 20, 50, 0.05
_MOST_LISTED = 500
_STALL_S = 0.25


class ScreenTiming:
    """Keeps count for one trial. Times that end in `_s` are seconds into its sound."""

    def __init__(self, item: Item) -> None:
        self._stretches = stretches_of(item)
        self._painted: dict[int, dict[str, float]] = {}  # by stretch
        self._late: list[tuple[float, float]] = []
        self._dropped_s: list[float] = []
        self._n_frames, self._taken_s = 0, 0.0

    def note(self, due: list[Frame], painted_s: float | None, now: float) -> None:
        """Of these frames only the last was painted, just `now`; or none, if `painted_s` is None."""
        self._n_frames, self._taken_s = self._n_frames + len(due), due[-1].at_s
        self._dropped_s += [round(frame.at_s, 4) for frame in (due if painted_s is None else due[:-1])]
        if painted_s is not None:
            self._painted.setdefault(due[-1].stretch, {"painted_s": round(painted_s, 4), "time": now})
            if (late_ms := 1000 * (painted_s - due[-1].at_s)) > LATE_FRAME_MS:
                self._late.append((round(due[-1].at_s, 4), round(late_ms, 1)))

    def report(self, played_s: float, has_run_dry: bool, problem: str = "") -> dict[str, Any]:
        """The fields of the journal's `screens` line. `has_run_dry` says that frames were still to be decoded."""
        screens = [
            {"screen": stretch.screen, "due_s": round(stretch.at_s, 4), **self._painted.get(index, {"painted_s": None})}
            for index, stretch in enumerate(self._stretches)
            if stretch.at_s < played_s
        ]
        if has_run_dry and not problem and played_s - self._taken_s > _STALL_S:
            problem = f"Nothing was decoded in time for the last {played_s - self._taken_s:.1f} s."
        return {
            "screens": screens,
            "n_frames": self._n_frames,
            "n_late": len(self._late),
            "n_dropped": len(self._dropped_s),
            "late": self._late[:_MOST_LISTED],
            "dropped_s": self._dropped_s[:_MOST_LISTED],
            "problem": problem,
        }


def describe_fault(report: dict[str, Any]) -> str:
    """What was wrong with a trial's screens, as a sentence; empty if they were good enough."""
    screens, n_bad = report["screens"], report["n_late"] + report["n_dropped"]
    late_ms = [1000 * (each["painted_s"] - each["due_s"]) for each in screens if each["painted_s"] is not None]
    if report["problem"]:
        return str(report["problem"])
    if screens and not late_ms:
        return "Nothing was painted. Was the participant's screen in view?"
    if n_missed := len(screens) - len(late_ms):
        return f"Screens that were never painted: {n_missed} of {len(screens)}."
    if max(late_ms, default=0) > LATE_SCREEN_MS:
        return f"A screen came {max(late_ms):.0f} ms late."
    if report["n_frames"] > len(screens) and n_bad > MOST_BAD_SHARE * report["n_frames"]:  # a video
        return f"Frames that were late or dropped: {n_bad} of {report['n_frames']}."
    return ""
