"""Trying a plan on the simulated headset. It is recorded in a temporary folder, which is then deleted."""

import contextlib
from typing import Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study
from eeglab_desktop.system.temporary import temporary_folder


class _UnsavedSettings(Settings):
    """A rehearsal must not become the last session, which the program would offer to resume."""

    def update(self, **changes: Any) -> None:
        for name, value in changes.items():
            setattr(self, name, value)


class Rehearsal:
    """A `station` of its own, which borrows the lab's sound device, and sends no marker or trigger to the lab.

    The lab's station can start no session until `close`. `folder` is for whatever else the rehearsal needs.
    """

    def __init__(self, lab: Station) -> None:
        with contextlib.ExitStack() as undo:
            undo.enter_context(lab.equipment.reserved("the rehearsal"))
            lab.equipment.close_player()
            self.folder = undo.enter_context(temporary_folder())
            settings = _UnsavedSettings.model_validate(lab.settings.model_dump())
            settings.update(trigger_port="", copy_folder="")
            self.station = undo.enter_context(contextlib.closing(Station(settings)))
            self.station.keeps_average = self.station.equipment.sends_markers = False
            self.station.choose(Study.open_or_create(self.folder / "study"), "rehearsal")
            self.station.connect(DeviceSetup(source="sim:muse", delay_ms=0))
            self._undo = undo.pop_all()

    def start(self, plan: Plan) -> str:
        """Run the plan, once the station is ready. Returns any remark on its feedback."""
        plan, remark = plan.model_copy(update={"signal_check": False}), ""
        try:
            self.station.prepare_feedback(plan)
        except UserError:
            items = tuple(item.model_copy(update={"feedback": None}) for item in plan.items)
            plan = plan.model_copy(update={"items": items})
            remark = "The feedback is left out, since it needs a model or electrodes that the simulated Muse lacks."
        if any(item.feedback and item.feedback.baseline is not None for item in plan.items):
            remark = "Do not skip the baseline rest: the feedback needs it."
        self.station.start_session(plan)
        return remark

    def close(self) -> None:
        """Stop, delete what was recorded, and hand the sound device back."""
        self._undo.close()
