"""What the window does about an error that nobody foresaw: note it, say so, and go on recording."""

import logging
import sys
import threading
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.gui.widgets.basics import Text, button, column, row
from eeglab_desktop.station.station import Station

_log = logging.getLogger(__name__)


def save_support_bundle(parent: QWidget, station: Station, where: Text) -> None:
    """Ask for a file name, write the bundle, and say in `where` how it went."""
    from eeglab_desktop.doctor.support_bundle import write_support_bundle

    suggested = str(Path.home() / "eeglab-desktop support.zip")
    if chosen := QFileDialog.getSaveFileName(parent, "Save a support bundle", suggested, "Zip files (*.zip)")[0]:
        try:
            where.say(f"Saved {write_support_bundle(Path(chosen), station.settings)}.", "good")
        except (UserError, OSError) as error:
            where.say(explain(error), "warning")


class FaultDialog(QDialog):
    """Never modal, and it takes no focus: a participant may be answering. Each place in the code is shown once."""

    _caught = Signal(str)

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent)
        self._station, self._seen = station, set[tuple[str, str, int]]()
        self.text, self._saved = Text(), Text(optional=True)
        self.bundle_button = button("Save a support bundle…", lambda: save_support_bundle(self, station, self._saved))
        advice = Text("A support bundle says where it happened. It holds no EEG, answers, codes or paths.", "muted")
        self.setLayout(
            layout := column(self.text, advice, self._saved, row(None, self.bundle_button, button("Close", self.hide)))
        )
        layout.setContentsMargins(16, 16, 16, 16)
        self.setWindowTitle("Something went wrong")
        self.setMinimumWidth(480)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self._caught.connect(self._tell, Qt.ConnectionType.QueuedConnection)

    def catch_everything(self) -> None:
        """Take over the uncaught errors of every thread."""
        sys.excepthook = self.catch
        threading.excepthook = lambda caught: self.catch(caught.exc_type, caught.exc_value, caught.exc_traceback)

    def catch(self, kind: type[BaseException], error: BaseException | None, trace: TracebackType | None) -> None:
        """From any thread."""
        last = trace
        while last and last.tb_next:
            last = last.tb_next
        place = (kind.__name__, last.tb_frame.f_code.co_filename if last else "", last.tb_lineno if last else 0)
        if place not in self._seen:  # a fault in drawing comes thirty times a second
            self._seen.add(place)
            _log.error("Unexpected error", exc_info=error)
            self._caught.emit(kind.__name__)

    def _tell(self, kind: str) -> None:
        state = self._station.snapshot()
        if state.run and state.run.step.phase in ("playing", "rest"):  # it must not flash up in a trial
            QTimer.singleShot(200, self, lambda: self._tell(kind))
            return
        safe = "The recording goes on." if state.is_recording else "What was recorded is safe."
        self.text.say(f"The program met an error that it did not expect ({kind}). {safe}")
        self.show()
