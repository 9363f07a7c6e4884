import uuid

import numpy as np
from PySide6.QtCore import Qt

from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import FurtherStream
from tests.support.clicking import click, open_desk, open_tab, until
from tests.support.outlets import Outlet


def test_a_stream_that_is_found_and_ticked_is_remembered_and_drawn(open_window):
    name = f"Belt-{uuid.uuid4().hex[:6]}"
    channels = [("chest", "", "mm"), ("belly", "", "mm"), ("steady", "", "mm")]
    with Outlet(name, channels, 100, lambda n: np.column_stack([np.sin(n / 9), n % 50, n * 0 + 7]), kind="Respiration"):
        window = open_window()
        connect, signal = open_desk(window), window.tabs.signal_tab
        connect.headset.select_source("sim:muse")
        click(connect.sensors_button)
        table = connect.setup_form.further
        (item,) = until(lambda: table.findItems(name, Qt.MatchFlag.MatchStartsWith))
        table.item(item.row(), 2).setCheckState(Qt.CheckState.Checked)
        click(connect.apply_button)
        assert Settings.load().setup_for("sim:muse").also == (FurtherStream(source=f"lsl://{name}", required=True),)
        until(lambda: name in connect.headset.status.text())
        open_tab(window, "Signal")
        until(lambda: signal.sensors.sensor.findText(name) >= 0)
        signal.sensors.sensor.setCurrentText(name)
        until(lambda: ("steady", "7 mm") in signal.sensors.lanes.labels)
        assert signal.sensors.isVisible()
        assert window.minimumSizeHint().width() <= 1366
