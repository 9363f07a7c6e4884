"""A device's set-up: what its stream does not say, and its channels where it says them wrong."""

from typing import cast

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QCompleter,
    QDoubleSpinBox,
    QLineEdit,
    QTableWidgetItem,
    QWidget,
)

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.core.stream import MICROVOLTS_PER_UNIT, Channel
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.gui.connect.further_streams_form import FurtherStreamsForm
from eeglab_desktop.gui.widgets.basics import Table, Text, choice, column, form, named, row

_KINDS = (("EEG", "eeg"), ("Eyes", "eog"), ("Other", "aux"))


class SetupForm(QWidget):
    """The fields of a headset's set-up."""

    def __init__(self) -> None:
        super().__init__()
        self.reference, self.ground, self.delay = QLineEdit(), QLineEdit(), QLineEdit()
        self.delay.setPlaceholderText("unknown")
        self.pulse_input = QLineEdit()
        self.pulse_input.setPlaceholderText("none")
        self.pulse_input.setToolTip("The channel that records the sound card's timing pulses, or marker:TEXT.")
        self.mains = choice([("Guess", None), ("50 Hz", 50), ("60 Hz", 60)])
        self.limit = QDoubleSpinBox(decimals=0, minimum=1, maximum=5000, suffix=" k\N{GREEK CAPITAL LETTER OMEGA}")
        self.table = named(Table(["Channel", "Type", "Unit sent", "Bad"]), "Channels")
        self.table.setEditTriggers(
            QAbstractItemView.EditTrigger.AllEditTriggers ^ QAbstractItemView.EditTrigger.CurrentChanged
        )
        self._native: tuple[Channel, ...] = ()
        self._no_channels = Text("The channels appear here once the device is connected.", "muted")
        self.delay_row = row((named(self.delay, "Headset's delay in ms"), 1))
        fields = form(
            ("Reference", named(self.reference, "Reference electrode")),
            ("Ground", named(self.ground, "Ground electrode")),
            ("Mains", named(self.mains, "Mains frequency")),
            ("Good impedance up to", named(self.limit, "Good impedance up to")),
            ("Headset's delay in ms", self.delay_row),
            ("Timing pulses arrive on", named(self.pulse_input, "Timing pulses arrive on")),
        )
        self.further = FurtherStreamsForm()
        self.setLayout(column(fields, self._no_channels, (self.table, 1), self.further))

    def show_setup(self, setup: DeviceSetup, native: tuple[Channel, ...] = ()) -> None:
        """`native` are the channels as the connected stream describes them."""
        self.reference.setText(setup.reference)
        self.ground.setText(setup.ground)
        self.mains.setCurrentIndex(self.mains.findData(setup.mains_hz) if setup.mains_hz else 0)
        self.limit.setValue(setup.impedance_limit_kohm)
        self.delay.setText("" if setup.delay_ms is None else f"{setup.delay_ms:g}")
        self.pulse_input.setText(setup.pulse_input)
        self.further.show_streams(setup.also)
        self._native, channels = native, setup.channels or native
        self.pulse_input.setCompleter(QCompleter([channel.name for channel in channels], self.pulse_input))
        self._no_channels.setVisible(not channels)
        self.table.setRowCount(0)
        self.table.setRowCount(len(channels))
        for index, channel in enumerate(channels):
            self.table.setItem(index, 0, QTableWidgetItem(channel.name))
            units = list(dict.fromkeys([*MICROVOLTS_PER_UNIT, channel.unit]))
            kind = [value for _, value in _KINDS].index(channel.kind)
            self.table.setCellWidget(index, 1, named(choice(_KINDS, kind), f"Type of {channel.name}"))
            unit = choice([(unit, unit) for unit in units], units.index(channel.unit))
            self.table.setCellWidget(index, 2, named(unit, f"Unit of {channel.name}"))
            self.table.setItem(index, 3, bad := QTableWidgetItem())
            bad.setFlags(bad.flags() ^ Qt.ItemFlag.ItemIsEditable)
            bad.setCheckState(Qt.CheckState.Checked if channel.bad else Qt.CheckState.Unchecked)

    def setup(self, source: str) -> DeviceSetup:
        """The set-up that the fields describe, for this source."""
        delay_ms = parse_number(self.delay.text())
        if self.delay.text().strip() and (delay_ms is None or abs(delay_ms) > 1000):
            raise UserError("The headset's delay must be a number of milliseconds up to 1000, or empty if unknown.")
        channels = tuple(self._channel(index) for index in range(self.table.rowCount()))
        return DeviceSetup(
            source=source,
            reference=self.reference.text().strip(),
            ground=self.ground.text().strip(),
            mains_hz=self.mains.currentData(),
            delay_ms=delay_ms,
            impedance_limit_kohm=self.limit.value(),
            channels=() if channels == self._native else channels,
            also=self.further.streams(),
            pulse_input=self.pulse_input.text().strip(),
        )

    def _channel(self, index: int) -> Channel:
        name, bad = (cast(QTableWidgetItem, self.table.item(index, place)) for place in (0, 3))
        kind, unit = (cast(QComboBox, self.table.cellWidget(index, place)).currentData() for place in (1, 2))
        return Channel(name.text().strip(), kind, unit, bad.checkState() == Qt.CheckState.Checked)
