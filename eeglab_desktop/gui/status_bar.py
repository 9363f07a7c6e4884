"""The line that is always there: device, rate, loss, contact, warnings, recording time and free disk."""

import os

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStatusBar

from eeglab_desktop.acquisition.contact import ContactCheck
from eeglab_desktop.gui.widgets.basics import Text, as_tooltip, clock_time
from eeglab_desktop.station.recording import free_bytes
from eeglab_desktop.station.snapshots import StationSnapshot
from eeglab_desktop.study.study import Study

_BETWEEN = "  \N{MIDDLE DOT}  "


class StatusBar(QStatusBar):
    """The bar at the foot of the window."""

    def __init__(self) -> None:
        super().__init__()
        self.simulated = Text(role="badge", wrap=False, optional=True)
        self.device, self.recording, self._disk = Text(wrap=False), Text(wrap=False), Text(wrap=False)
        self.warnings = Text(role="badge", wrap=False, optional=True)
        self.device.setMinimumWidth(100)
        self.setContentsMargins(8, 0, 8, 0)
        self.addWidget(self.simulated)
        self.addWidget(self.device, 1)
        self.addPermanentWidget(self.warnings)
        self.addPermanentWidget(self.recording)
        self.addPermanentWidget(self._disk)

    def show_station(
        self, state: StationSnapshot, study: Study | None, participant: str | None, contact: ContactCheck | None
    ) -> None:
        """Redraw from a snapshot and the latest contact check."""
        headset, stream = state.headset, state.stream
        self.simulated.say("SIMULATED DATA" if stream and stream.info.simulated else "")
        facts = [participant or "No participant", "Connecting" if headset else "No headset"]
        if headset and stream:
            health = headset.health
            rate = f"{health.rate_hz:.1f} Hz" if health.rate_hz else "measuring the rate"
            facts[1:] = [stream.info.name, rate if health.state == "streaming" else "no EEG", f"{health.lost} lost"]
            if contact:
                estimated = " (estimate)" if contact.kind == "estimate" else ""
                facts.append(f"contact {contact.n_good} of {len(contact.electrodes)} good{estimated}")
            if health.battery_percent is not None:
                facts.append(f"battery {health.battery_percent:.0f} %")
        elif headset and headset.health.state == "failed":
            facts[1] = "Could not connect"
        self._show_facts(facts)
        warnings = headset.warnings if headset else ()
        self.warnings.say(f"{len(warnings)} warning{'s' * (len(warnings) > 1)}: see Signal" if warnings else "")
        self.warnings.setToolTip("".join(as_tooltip(warning) for warning in warnings))
        if state.session and state.is_recording:
            self.recording.say(f"\N{BLACK CIRCLE} Recording {clock_time(state.now - state.session.started)}", "badge")
        else:
            self.recording.say("Not recording", "muted")
        if study and not os.path.isdir(study.folder):  # noqa: PTH112, as Path.is_dir raises on a failing drive
            self._disk.say("   The study's folder is gone")
        else:
            self._disk.say(f"   {free_bytes(study.folder) / 1e9:.1f} GB free" if study else "")

    def _show_facts(self, facts: list[str]) -> None:
        """Where room is short, the headset's name goes first. The tooltip has everything."""
        metrics, room = self.device.fontMetrics(), self.device.width()
        text = _BETWEEN.join(facts)
        self.device.setToolTip(as_tooltip(text))
        if self.isVisible() and len(facts) > 2 and metrics.horizontalAdvance(text) > room:
            text = metrics.elidedText(_BETWEEN.join([facts[0], *facts[2:]]), Qt.TextElideMode.ElideRight, room)
        self.device.say(text)
