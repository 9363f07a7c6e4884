"""The lab's equipment: sound, the participant's monitor, a trigger box, a second disk, an external player."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QComboBox, QDialog, QLayout, QWidget

from eeglab_desktop.audio.spotify import REDIRECT
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.gui.widgets.basics import FolderField, Text, button, choice, column, form, line_edit, named, row
from eeglab_desktop.system.sound_drivers import HAS_WINDOWS_DRIVERS

_MOST_CHANNELS = 32
_BAUD_RATES = [1200, 2400, 4800, 9600, 14400, 19200, 38400, 57600, 115200, 128000, 230400, 250000, 256000, 460800]
_BAUD_RATES += [500000, 921600, 1000000, 2000000, 3000000]


class EquipmentDialog(QDialog):
    """Every change is sent at once, as a setting's name and its value."""

    changed = Signal(str, object)
    volume_test_wanted = Signal()
    sign_in_wanted = Signal()

    def __init__(self, settings: Settings, sound_devices: list[str], serial_ports: list[str], parent: QWidget) -> None:
        super().__init__(parent)
        self._settings = settings
        self.notice = Text(optional=True)
        screens = [
            (f"{s.name()} ({s.size().width()} x {s.size().height()})", s.name()) for s in QGuiApplication.screens()
        ]
        self.sound = self._choice(
            "sound_device", [("The system's default", None), *((name, name) for name in sound_devices)]
        )
        self.mode = self._choice("sound_exclusive", [("Shared with other programs", False), ("Exclusive", True)])
        self.asio = self._choice("sound_asio", [("No ASIO devices", False), ("List ASIO devices too", True)])
        self.asio.currentIndexChanged.connect(lambda: self.notice.say("Start the program again to apply that.", "good"))
        spare = [(f"On channel {channel}", channel) for channel in range(3, _MOST_CHANNELS + 1)]
        mono = ("On channel 2 (right), with the music in mono on channel 1 (left)", 2)
        self.pulses = self._choice("pulse_channel", [("None", None), mono, *spare])
        self.pulse_hint = Text(role="warning", optional=True)
        self._show_pulse_hint()
        self.pulses.currentIndexChanged.connect(self._show_pulse_hint)
        for box in (self.sound, self.mode, self.pulses):
            box.currentIndexChanged.connect(lambda: self.changed.emit("pulse_device", ""))
        self.screen_choice = self._choice("participant_screen", [("A second monitor, if there is one", ""), *screens])
        self.trigger = self._choice("trigger_port", [("None", ""), *((port, port) for port in serial_ports)])
        rates = sorted({*_BAUD_RATES, settings.trigger_baud})
        self.baud = self._choice("trigger_baud", [(f"{rate:,} baud", rate) for rate in rates])
        players = [("The player on this Linux desktop (MPRIS)", "mpris"), ("Spotify's Web API", "spotify")]
        self.player = self._choice("external_player", players)
        self.volume_button = button("Test the volume", self.volume_test_wanted.emit)
        self.copies = FolderField("No second copy")
        self.copies.edit.setText(settings.copy_folder)
        self.copies.chosen.connect(self._copies_chosen)
        self.client_id = line_edit("Spotify client id")
        self.client_id.setText(settings.spotify_client_id)
        self.client_id.editingFinished.connect(
            lambda: self.changed.emit("spotify_client_id", self.client_id.text().strip())
        )
        done = button("Done", self.accept, primary=True)
        fields = form(
            ("Sound device", row((named(self.sound, "Sound device"), 1), self.volume_button)),
            (
                "",
                Text(
                    "The test is as loud as a session. Set the level with the computer's volume.", "muted", wrap=False
                ),
            ),
            *([("Sound mode", drivers)] if (drivers := self._driver_row()) else []),
            ("Pulses for the amplifier", column(named(self.pulses, "Pulses for the amplifier"), self.pulse_hint)),
            ("Participant's screen", self.screen_choice),
            ("Trigger box", self.trigger),
            ("Trigger box's speed", self.baud),
            ("Copy each session to", self.copies),
            ("External player", self.player),
            ("Spotify client id", row((self.client_id, 1), button("Sign in…", self.sign_in_wanted.emit))),
            (
                "",
                Text(
                    f"From the lab's own app, with the redirect URI {REDIRECT}",
                    "muted",
                    wrap=False,
                ),
            ),
        )
        self.setLayout(layout := column(fields, self.notice, None, row(None, done)))
        layout.setContentsMargins(14, 14, 14, 14)
        done.setDefault(True)
        self.setWindowTitle("Equipment")
        self.resize(780, 470)

    def _driver_row(self) -> QLayout | None:
        """Elsewhere than on Windows there is nothing to choose, unless the settings came from there."""
        is_offered = HAS_WINDOWS_DRIVERS or self._settings.sound_exclusive
        mode, asio = named(self.mode, "Sound mode"), named(self.asio, "ASIO devices")
        return row((mode, 1), (asio, 1)) if is_offered else None

    def _show_pulse_hint(self) -> None:
        channel = self.pulses.currentData()
        hint = f"Pulses are loud clicks. Lead channel {channel} to the amplifier alone, never to the headphones."
        self.pulse_hint.say(hint if channel else "")

    def _copies_chosen(self) -> None:
        folder = self.copies.folder()
        self.changed.emit("copy_folder", str(folder.absolute()) if folder else "")

    def _choice(self, setting: str, options: list[tuple[str, Any]]) -> QComboBox:
        current, values = getattr(self._settings, setting), [value for _, value in options]
        if current not in values:
            options, values = [*options, (f"{current} (not found now)", current)], [*values, current]
        box = choice(options, values.index(current))
        box.currentIndexChanged.connect(lambda index: self.changed.emit(setting, values[index]))
        return box
