"""The Connect tab: whose session this is, and where the EEG comes from."""

import contextlib
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtNetwork import QAbstractSocket, QNetworkInterface
from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QLineEdit, QListWidget, QMessageBox

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.gui.connect.setup_form import SetupForm
from eeglab_desktop.gui.tab import Tab
from eeglab_desktop.gui.widgets.basics import (
    FolderField,
    Offer,
    Text,
    button,
    card,
    column,
    disable_because,
    form,
    line_edit,
    row,
)
from eeglab_desktop.sources.presets import Preset, known_presets
from eeglab_desktop.station.headset_delay import DELAY_INSTRUCTIONS
from eeglab_desktop.station.station import Station
from eeglab_desktop.station.unfinished_sessions import Unfinished, interrupted_last_time
from eeglab_desktop.study.joining import Recovery, recover
from eeglab_desktop.study.rescues import waiting_rescues
from eeglab_desktop.study.study import Study

_EVERY_INTERFACE, _LOOPBACK = "0.0.0.0", "127.0.0.1"


def _find_streams() -> list[Preset]:
    from eeglab_desktop.sources.lsl_streams import find_streams

    steps = ("This stream is running now.", "Press Connect.", "Check its channel names and units under Set-up.")
    return [Preset(f"Found: {stream.description}", stream.address, steps) for stream in find_streams()]


def _find_sensors() -> dict[str, str]:
    from eeglab_desktop.acquisition.further_streams import find_sensor_streams

    return {stream.address: stream.description for stream in find_sensor_streams()}


def _network_addresses() -> list[str]:
    ipv4 = QAbstractSocket.NetworkLayerProtocol.IPv4Protocol
    return [a.toString() for a in QNetworkInterface.allAddresses() if a.protocol() == ipv4 and a.isGlobal()]


class ConnectTab(Tab):
    """Chooses the study, the participant and the headset."""

    study_changed = Signal()

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__(station, workers)
        self._settings = settings = station.settings
        self._known = known_presets()
        self._presets = list(self._known)
        self._shown_stream: StreamInfo | None = None

        self.study_folder = FolderField("A folder for the study")
        self.open_button = button("Open or create", self.open_study)
        self.participant = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.participant.setLineEdit(code := QLineEdit(placeholderText="A code such as P01, never a name"))
        self.participant.setCompleter(None)  # type: ignore[arg-type]
        self.participant_button = button("Select or add", self.choose_participant)
        self._who = Text(role="muted")
        self.study_folder.edit.returnPressed.connect(self.open_study)
        code.returnPressed.connect(self.choose_participant)
        self.participant.activated.connect(self.choose_participant)
        self._study_card = card(
            "Study and participant",
            form(
                ("Study", row((self.study_folder, 1), self.open_button)),
                ("Participant", row((self.participant, 1), self.participant_button)),
            ),
            self._who,
        )

        self.devices = QListWidget()
        self.devices.setAccessibleName("Headsets")
        self.devices.addItems([preset.title for preset in self._known])
        self.devices.currentRowChanged.connect(self._show_preset)
        self.find_button = button("Find LSL streams", self._look_for_streams)
        self._steps, self._phone = Text(), Text(role="warning", optional=True)
        self.address = line_edit("Source")
        self.address.textChanged.connect(self._address_changed)
        self.address.returnPressed.connect(self.connect_device)
        self._file_button = button("File…", self._choose_file)
        self.network = QCheckBox("Take data from a phone on the network")
        self.network.clicked.connect(self._network_toggled)
        self.connect_button = button("Connect", self.connect_device, primary=True)
        self.disconnect_button = button("Disconnect", self._disconnect)
        self.status = Text(optional=True)
        self.next_button = button("Next: check the signal", lambda: self.wants_tab.emit("Signal"))
        details = column(
            self._steps,
            form(("Source", row((self.address, 1), self._file_button))),
            self.network,
            self._phone,
            row(self.connect_button, self.disconnect_button, None),
            self.status,
            None,
            row(None, self.next_button),
        )
        details.setSpacing(14)
        details.setContentsMargins(8, 0, 0, 0)
        headset = card("Headset", (row((column((self.devices, 1), self.find_button), 2), (details, 3)), 1))

        self.setup_form = SetupForm()
        self.delay_button = button("Measure…", self._measure_delay, tip=DELAY_INSTRUCTIONS)
        self.setup_form.delay_row.addWidget(self.delay_button)
        self.apply_button = button("Save and apply", self.connect_device, tip="Remembers this set-up, and reconnects.")
        self.forget_button = button("Forget edited channels", self._forget_channels)
        self.sensors_button = button(
            "Find further streams", self._look_for_sensors, tip="Such as a heart monitor, to record beside the EEG."
        )
        buttons = row(self.forget_button, None, self.apply_button)
        self._setup_card = card("Set-up", (self.setup_form, 1), self.sensors_button, buttons)
        self.resume_offer = Offer("Resume it", self._resume)
        self.pieces_offer = Offer("Put together", self._put_together)
        self._interrupted: Unfinished | None = None
        self.set_content(
            row(
                (column(self.pieces_offer, self.resume_offer, self._study_card, (headset, 1)), 2), (self._setup_card, 1)
            )
        )
        self.select_source(settings.last_source or self._known[0].address)

    def reopen_last_study(self) -> None:
        """The last study, but never its participant: the next head is usually someone else's."""
        with contextlib.suppress(UserError, OSError):  # it may have moved
            if self._settings.last_study and not self.station.study:
                self.station.choose(Study(Path(self._settings.last_study)), None)
        (self.participant if self.station.study else self.study_folder.edit).setFocus()
        with self.reporting():
            self._interrupted = interrupted_last_time(self._settings.last_session)
            self.resume_offer.make(self._interrupted.describe() if self._interrupted else "")

    def _resume(self) -> None:
        """Sit down as that session did. The Session tab then goes on with it, once the signal is back."""
        assert self._interrupted
        with self.reporting():
            self.station.choose(Study(self._interrupted.session.folder.parents[1]), self._interrupted.participant)
            self.select_source(self._interrupted.setup.source)
            self._connect(self._interrupted.setup)
            self.resume_offer.make("")
            self.wants_tab.emit("Session")

    def _offer_pieces(self) -> None:
        study = None if self.station.is_recording else self.station.study
        self.pieces_offer.make(" ".join(each.describe() for each in waiting_rescues(study.folder)) if study else "")

    def _put_together(self) -> None:
        def show(done: Recovery) -> None:
            self.study_changed.emit()
            self._offer_pieces()
            self.notice.say(" ".join([done.describe(), *done.warnings]), "warning" if done.warnings else "good")

        if (study := self.station.study) and not self.is_busy("pieces"):
            self.in_background("pieces", lambda: recover(study.folder), show)

    def select_source(self, address: str) -> None:
        """Fill in an address, and select the preset that fits it best."""
        scheme = address.partition(":")[0]
        matches = [(p.address == address, p.address.startswith(scheme), len(p.address) < 8) for p in self._presets]
        self.devices.setCurrentRow(matches.index(max(matches)))
        self.address.setText(address)

    def open_study(self) -> None:
        """Open the study in the typed folder, or create one there."""
        with self.reporting():
            if not (folder := self.study_folder.folder()):
                raise UserError("Type or browse for a folder first. A new study is made there if it holds none.")
            self.station.choose(Study.open_or_create(folder.absolute()), None)
            self.study_changed.emit()
            self.participant.setFocus()
            self._settings.update(last_study=str(folder.absolute()))

    def choose_participant(self) -> None:
        """Select the typed participant, who is added if new."""
        with self.reporting():
            if not self.station.study:
                raise UserError("Open or create a study first.")
            if not self.participant.currentText().strip():
                raise UserError("Type a code for the participant, such as P01.")
            self.station.choose(self.station.study, self.participant.currentText())
            self.study_changed.emit()

    def entered(self) -> None:
        study, participant = self.station.study, self.station.participant
        if not study:
            self._who.say("A study is a folder that holds its participants' sessions and models.")
            return
        self.study_folder.edit.setText(str(study.folder))
        self.participant.clear()
        self.participant.addItems(study.participants())
        self.participant.setCurrentText(participant or "")
        with self.reporting(fresh=False):
            self._offer_pieces()
            sessions = f"Sessions of {participant} so far: {len(study.sessions(participant))}." if participant else ""
            self._who.say(f"Study '{study.name}' is open. {sessions or 'Select or add a participant.'}")

    def _show_preset(self, index: int) -> None:
        if index >= 0:
            preset = self._presets[index]
            self._steps.say("\n\n".join(f"{number}.  {step}" for number, step in enumerate(preset.steps, 1)))
            self.address.setText(preset.address)

    def _address_changed(self, address: str) -> None:
        address = address.strip()
        is_open_to_network = address.startswith(f"osc://{_EVERY_INTERFACE}")
        self._file_button.setVisible(address.startswith("replay:"))
        self.network.setVisible(address.startswith("osc:"))
        self.network.setChecked(is_open_to_network)
        port = re.search(r":(\d+)", address)
        where = " or ".join(_network_addresses()) if is_open_to_network else ""
        advice = f"On the phone, enter {where} and port {port[1] if port else 5000}. Only the first sender is recorded."
        self._phone.say((advice if where else "This computer is on no network.") if is_open_to_network else "")
        self._show_setup(address)

    def _show_setup(self, address: str) -> None:
        preset, headset = self._presets[max(0, self.devices.currentRow())], self.station.snapshot().headset
        fresh = DeviceSetup(source=address, reference=preset.reference, ground=preset.ground)
        native = (
            headset.stream.native_info.channels
            if headset and headset.stream and headset.setup.source == address
            else ()
        )
        self.setup_form.show_setup(self._settings.setups.get(address, fresh), native)

    def _network_toggled(self, wanted: bool) -> None:
        host = _EVERY_INTERFACE if wanted else _LOOPBACK
        self.address.setText(re.sub(r"^osc://[^:?]*", f"osc://{host}", self.address.text().strip()))

    def _choose_file(self) -> None:
        from eeglab_desktop.exchange.formats.recordings import SUFFIXES

        kinds = f"Recordings ({' '.join('*' + suffix for suffix in SUFFIXES)})"
        if path := QFileDialog.getOpenFileName(self, "A recording to replay", "", kinds)[0]:
            self.address.setText(f"replay:{path}")

    def _look_for_streams(self) -> None:
        def show(found: list[Preset]) -> None:
            while self.devices.count() > len(self._known):
                self.devices.takeItem(len(self._known))
            self._presets = [*self._known, *found]
            self.devices.addItems([preset.title for preset in found])
            if found:
                self.devices.setCurrentRow(len(self._known))
            else:
                self.notice.say("No LSL stream was found. Start the headset's program, then look again.", "warning")

        self.notice.say("")
        self.in_background("streams", _find_streams, show)

    def _look_for_sensors(self) -> None:
        def show(found: dict[str, str]) -> None:
            others = {address: text for address, text in found.items() if address != self.address.text().strip()}
            self.setup_form.further.offer(others)
            if not others:
                self.notice.say("No further LSL stream was found. Start its program, then look again.", "warning")

        self.notice.say("")
        self.in_background("sensors", _find_sensors, show)

    def connect_device(self) -> None:
        """Connect with the set-up as it is shown, and remember it."""
        with self.reporting():
            self._connect(self.setup_form.setup(self.address.text().strip()))

    def _connect(self, setup: DeviceSetup) -> None:
        self.station.connect(setup)
        self._settings.update(setups={**self._settings.setups, setup.source: setup}, last_source=setup.source)

    def _forget_channels(self) -> None:
        with self.reporting():
            self._connect(self.setup_form.setup(self.address.text().strip()).model_copy(update={"channels": ()}))

    def _measure_delay(self) -> None:
        def keep(delay_ms: float) -> None:
            self.setup_form.delay.setText(f"{delay_ms:g}")
            self.connect_device()
            self.notice.say(f"The headset's delay is {delay_ms:g} ms. It is saved, and taken off from now on.", "good")

        if (
            QMessageBox.question(self, "Measure the headset's delay", f"{DELAY_INSTRUCTIONS}\n\nStart now?")
            == QMessageBox.StandardButton.Yes
        ):
            self.notice.say("Measuring the headset's delay…", "good")
            self.in_background("delay", self.station.equipment.measure_headset_delay, keep)

    def _disconnect(self) -> None:
        with self.reporting():
            self.station.disconnect()

    def refresh(self) -> None:
        state = self.station.snapshot()
        headset, stream, busy = state.headset, state.stream, state.busy
        for widget in (self._study_card, self._setup_card, self.connect_button):
            disable_because(widget, busy)
        disable_because(self.participant_button, "" if self.station.study else "Open or create a study first.")
        disable_because(self.disconnect_button, busy or ("" if headset else "Nothing is connected."))
        disable_because(self.find_button, "Looking for streams." if self.is_busy("streams") else "")
        disable_because(self.sensors_button, "Looking for streams." if self.is_busy("sensors") else "")
        for widget in (self.next_button, self.delay_button):
            disable_because(widget, "" if stream else "Connect a headset first.")
        edited = self._settings.setup_for(self.address.text()).channels
        disable_because(self.forget_button, "" if edited else "No channel of this source has been edited.")
        if not headset:
            self.status.say("")
        elif stream and headset.health.state == "streaming":
            eeg = f"{len(stream.info.eeg_columns)} EEG channels at {stream.rate_hz:g} Hz"
            sensors = ", ".join(sensor.info.name for sensor in headset.sensors if not sensor.is_silent)
            also = f" Also arriving: {sensors}." if sensors else ""
            self.status.say(f"Connected to {stream.info.name}: {eeg}.{also}", "good")
        else:
            waiting = "Waiting. " if headset.health.state in ("starting", "waiting") else ""
            self.status.say(waiting + headset.health.message, "warning")
        if stream and stream.native_info is not self._shown_stream:
            self._shown_stream = stream.native_info
            self._show_setup(self.address.text().strip())
