"""Choosing the headset from those that were found and those that are known. Each choice ends up in the address."""

import re
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtNetwork import QAbstractSocket, QNetworkInterface
from PySide6.QtWidgets import QCheckBox, QFileDialog, QFrame, QListWidget, QListWidgetItem, QScrollArea, QWidget

from eeglab_desktop.gui.widgets.basics import (
    Text,
    as_tooltip,
    button,
    card,
    choice,
    column,
    disable_because,
    emphasise,
    form,
    line_edit,
    named,
    panel,
    refill,
    row,
)
from eeglab_desktop.sources.address import option_of, scheme_of, target_of, with_option, with_target
from eeglab_desktop.sources.finding import Found, fits, preset_for, what_is_missing
from eeglab_desktop.sources.presets import Preset
from eeglab_desktop.station.snapshots import StationSnapshot

_EVERY_INTERFACE, _LOOPBACK = "0.0.0.0", "127.0.0.1"


def _network_addresses() -> list[str]:
    ipv4 = QAbstractSocket.NetworkLayerProtocol.IPv4Protocol
    return [a.toString() for a in QNetworkInterface.allAddresses() if a.protocol() == ipv4 and a.isGlobal()]


def _phone_advice(address: str, is_open_to_network: bool) -> str:
    if not (where := " or ".join(_network_addresses())):
        return "This computer is on no network. Join the same Wi-Fi as the phone."
    port = re.search(r":(\d+)", address)
    then = "Only the first sender is recorded." if is_open_to_network else "Nothing arrives until you tick the box."
    return f"On the phone, enter {where} and port {port[1] if port else 5000}. {then}"


class _Steps(QWidget):
    """Numbered sentences."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: Sequence[str] = ()
        self._lines: list[QWidget] = []
        self._layout = column()
        self.setLayout(self._layout)

    def show_steps(self, steps: Sequence[str]) -> None:
        if steps != self._shown:
            self._shown = steps
            while self._lines:
                (line := self._lines.pop()).hide()
                line.deleteLater()
            for number, step in enumerate(steps, 1):
                label = Text(f"{number}.", wrap=False)
                label.setAlignment(Qt.AlignmentFlag.AlignTop)
                self._lines.append(line := panel(row(label, (Text(step), 1))))
                self._layout.addWidget(line)


class HeadsetCard(QWidget):
    """`preset` is the entry of the list that the address belongs to, if there is one."""

    search_wanted = Signal()
    connect_wanted = Signal()
    disconnect_wanted = Signal()
    changed = Signal()

    def __init__(self, known: Sequence[Preset]) -> None:
        super().__init__()
        self._known, self._found = known, Found()
        self._rows: list[Preset | None] = []
        self.preset: Preset | None = None
        self._models: tuple[tuple[str, str], ...] = ()
        self._is_chosen = False
        self.devices = named(QListWidget(), "Headsets")
        self.devices.setWordWrap(True)
        self.devices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.devices.currentRowChanged.connect(self._row_chosen)
        self.find_button = button("Look again", self.search_wanted.emit, tip="Looks for LSL streams and serial ports.")
        self.searching = Text(role="muted")

        self._steps, self.phone = _Steps(), Text(role="warning", optional=True)
        self.model = named(choice(), "Model")
        self.model.currentIndexChanged.connect(lambda: self._edit(with_target(self.source, self.model.currentData())))
        self.device_name = line_edit("Name of the headset", "Optional, such as Muse-1A2B")
        self.device_name.textEdited.connect(lambda name: self._edit(with_option(self.source, "serial_number", name)))
        self.file_button = button("Choose a file…", self._choose_file)
        self.address = line_edit("Address")
        self.address.setToolTip("Filled in from your choice. Type here only for a device or an option not listed.")
        self.address.textChanged.connect(self._address_changed)
        self.address.returnPressed.connect(self.connect_wanted)
        self.network = QCheckBox("Take data from a phone on the network")
        self.network.clicked.connect(self._network_toggled)
        self._fields = form(("Model", self.model), ("Name", self.device_name), ("File", self.file_button))
        self.connect_button = button("Connect", self.connect_wanted.emit, primary=True)
        self.disconnect_button = button("Disconnect", self.disconnect_wanted.emit)
        self.status = Text(optional=True)
        guide = column(
            self._steps,
            self._fields,
            self.network,
            self.phone,
            row(self.connect_button, self.disconnect_button, None),
            self.status,
            None,
        )
        # A long message must not be cut off on a small screen.
        scroll = named(QScrollArea(widgetResizable=True), "How to connect")
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(inside := panel(guide))
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for widget in (inside, scroll.viewport()):
            widget.setAutoFillBackground(False)
        details = column((scroll, 1), row(Text("Address", "muted", wrap=False), (self.address, 1)))
        details.setContentsMargins(8, 0, 0, 0)
        choices = column((self.devices, 1), row((self.searching, 1), self.find_button))
        self.setLayout(column(card("Headset", (row((choices, 4), (details, 5)), 1))))
        self._fill_list()
        self.select_source(known[0].address)
        self._is_chosen = False

    @property
    def source(self) -> str:
        """The address to connect to."""
        return self.address.text().strip()

    def select_source(self, address: str) -> None:
        """Fill in an address, and select the entry that fits it best."""
        self.address.setText(address)
        self._is_chosen = True

    def show_found(self, found: Found) -> None:
        """List what a search found. A single EEG stream is selected, unless the user has chosen something else."""
        self._found = found
        self._fill_list()
        is_open = not self._is_chosen or self.source == "lsl://"
        if is_open and len(found.eeg_streams) == 1:
            self._edit(found.eeg_streams[0].address)
        if (self.preset not in self._rows) or preset_for(self.source, found.headsets):
            self.preset = None
        self._show_choice()
        n_found = len(found.headsets)
        outcome = f"Found {n_found}." if n_found else "None was detected. Choose yours above."
        self.searching.say(" ".join([outcome, *found.problems]))

    def _fill_list(self) -> None:
        self.devices.blockSignals(True)
        self.devices.clear()
        self._rows = []
        groups = [("Found now", self._found.headsets), ("Other ways to connect", self._known)]
        for heading, presets in groups if self._found.headsets else [("", self._known)]:
            if heading:
                self.devices.addItem(item := QListWidgetItem(heading))
                item.setFlags(Qt.ItemFlag.NoItemFlags)
                (font := item.font()).setBold(True)
                item.setFont(font)
                self._rows.append(None)
            for preset in presets:
                self.devices.addItem(item := QListWidgetItem(preset.title))
                item.setToolTip(as_tooltip(preset.title))
                self._rows.append(preset)
        self.devices.blockSignals(False)

    def _row_chosen(self, index: int) -> None:
        if index >= 0 and (preset := self._rows[index]):
            self.preset = preset
            self._edit(preset.address)

    def _edit(self, address: str) -> None:
        if address == self.address.text():
            self._address_changed()
        else:
            self.address.setText(address)

    def _address_changed(self) -> None:
        self._is_chosen = True
        self._show_choice()
        self.changed.emit()

    def _show_choice(self) -> None:
        """Make the list and the fields agree with the address."""
        source, preset = self.source, self.preset
        if not (preset and (preset.address == source or fits(preset, source))):
            preset = self.preset = preset_for(source, [*self._found.headsets, *self._known])
        self.devices.blockSignals(True)
        self.devices.setCurrentRow(self._rows.index(preset) if preset else -1)
        self.devices.blockSignals(False)
        steps = preset.steps if preset else ("Choose a headset from the list, or finish typing its address.",)
        self._steps.show_steps(steps)

        models = preset.models if preset else ()
        if models != self._models:
            self._models = models
            refill(self.model, [("Choose…", ""), *models])
        self.model.blockSignals(True)
        self.model.setCurrentIndex(max(0, self.model.findData(target_of(source))))
        self.model.blockSignals(False)
        if (name := option_of(source, "serial_number")) != self.device_name.text().strip():
            self.device_name.setText(name)
        self._fields.setRowVisible(self.model, bool(models))
        self._fields.setRowVisible(self.device_name, bool(preset and preset.link == "bluetooth"))
        self._fields.setRowVisible(self.file_button, scheme_of(source) == "replay")

        is_open_to_network = source.startswith(f"osc://{_EVERY_INTERFACE}")
        self.network.setVisible(scheme_of(source) == "osc")
        self.network.setChecked(is_open_to_network)
        is_phone = is_open_to_network or bool(preset and preset.link == "phone")
        self.phone.say(_phone_advice(source, is_open_to_network) if is_phone else "")

    def _network_toggled(self, wanted: bool) -> None:
        self._edit(re.sub(r"^osc://[^:?]*", f"osc://{_EVERY_INTERFACE if wanted else _LOOPBACK}", self.source))

    def _choose_file(self) -> None:
        from eeglab_desktop.exchange.formats.recordings import SUFFIXES

        kinds = f"Recordings ({' '.join('*' + suffix for suffix in SUFFIXES)})"
        if path := QFileDialog.getOpenFileName(self, "A recording to replay", "", kinds)[0]:
            self._edit(f"replay:{path}")

    def show_state(self, state: StationSnapshot, is_searching: bool) -> None:
        """Say how the connection stands, and enable what can be done."""
        headset, stream = state.headset, state.stream
        is_streaming = bool(headset and stream and headset.health.state == "streaming")
        is_other = bool(headset and headset.setup.source != self.source)
        disable_because(self.connect_button, state.busy or what_is_missing(self.source))
        emphasise(self.connect_button, is_other or not is_streaming)
        disable_because(self.disconnect_button, state.busy or ("" if headset else "Nothing is connected."))
        disable_because(self.find_button, "Looking for headsets." if is_searching else state.busy)
        if is_searching:
            self.searching.say("Looking for headsets…")
        if not headset:
            self.status.say("")
        elif stream and is_streaming:
            eeg = f"{len(stream.info.eeg_columns)} EEG channels at {stream.rate_hz:g} Hz"
            sensors = ", ".join(sensor.info.name for sensor in headset.sensors if not sensor.is_silent)
            also = f" Also arriving: {sensors}." if sensors else ""
            other = " Press Connect to change to the one that is selected." if is_other else ""
            self.status.say(f"Connected to {stream.info.name}: {eeg}.{also}{other}", "good")
        else:
            words = {"starting": "Connecting. ", "waiting": "Waiting. ", "failed": "Could not connect. "}
            self.status.say(words.get(headset.health.state, "") + headset.health.message, "warning")
