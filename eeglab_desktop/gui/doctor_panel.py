"""The doctor's checks, in the window."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from eeglab_desktop.core.log import log_folder
from eeglab_desktop.doctor import checks as doctor
from eeglab_desktop.gui.faults import save_support_bundle
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import Text, button, card, column, disable_because, row
from eeglab_desktop.station.station import Station


class DoctorPanel(Tab):
    """Runs the checks in the background each time that it is opened."""

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self.findings = {name: Text("Checking…") for name in doctor.TITLES}
        self.again_button = button("Check again", self.entered, primary=True)
        bundle_button = button("Save a support bundle…", lambda: save_support_bundle(self, station, self.notice))
        log = Text(f"The log is in {log_folder()}.", "muted")
        self.acceptance_button = button(
            "Acceptance test…",
            lambda: self.wants_panel.emit("Acceptance test"),
            tip="Prove the headset, the sound, the trigger and the disk in ten minutes.",
        )
        actions = row(self.again_button, bundle_button, self.acceptance_button, None)
        self.set_content(column(card("This computer", *self.findings.values(), None, log, actions)))

    def entered(self) -> None:
        station, size = self.station, self.screen().size()

        def check_audio() -> str:
            if station.busy:
                return "The sound device is in use, and was left alone."
            with station.equipment.testing("the check") as player:  # a second stream would close the station's own
                return doctor.describe_player(player, station.settings)

        def show(result: dict[str, Any]) -> None:
            for check in result["checks"]:
                state = "fine" if check["ok"] else "needs attention"
                said = f"{doctor.TITLES[check['name']]}: {state}. {check['message']}"
                self.findings[check["name"]].say(said, "good" if check["ok"] else "warning")

        checks = doctor.usual_checks(station.settings, station.study.folder if station.study else Path.home())
        checks |= {"audio": check_audio, "display": lambda: f"The screen has {size.width()} by {size.height()} points."}
        headset = station.snapshot().headset
        if headset and headset.setup.source.startswith("osc:"):
            checks["ports"] = lambda: "This program is listening for the headset."
        for name, text in self.findings.items():
            text.say(f"{doctor.TITLES[name]}: checking…", "muted")
        self.in_background("checks", lambda: doctor.run_checks(checks), show)

    def refresh(self) -> None:
        disable_because(self.again_button, "The checks are running." if self.is_busy("checks") else "")
