"""What the tabs have in common."""

import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import Qt, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLayout, QStackedLayout, QWidget

from eeglab_desktop.core.errors import UserError, explain
from eeglab_desktop.gui.widgets.basics import Text, button, column, panel, row
from eeglab_desktop.station.station import Station

_Result = TypeVar("_Result")


class Tab(QWidget):
    """The window calls `poll` on every tab and `refresh` on the visible one, many times a second."""

    wants_tab = Signal(str)
    wants_panel = Signal(str)

    def __init__(self, station: Station, workers: ThreadPoolExecutor) -> None:
        super().__init__()
        self.station, self._workers = station, workers
        self._pending: dict[str, tuple[Future[Any], Callable[[Any], None]]] = {}
        self.notice = Text(optional=True)
        self._advice = Text(role="headline")
        self._advice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._link_to = ""
        self.link = button("", lambda: self.wants_tab.emit(self._link_to), primary=True)
        self._pages = QStackedLayout()
        self._layout = column(self.notice, (self._pages, 1))
        self.setLayout(self._layout)
        self.set_margins(10, 10, 10, 8)

    def set_margins(self, left: int, top: int, right: int, bottom: int) -> None:
        """The room around the content, in pixels."""
        self._layout.setContentsMargins(left, top, right, bottom)

    def set_content(self, layout: QLayout) -> None:
        """Give the tab its widgets. Call this once."""
        self._pages.addWidget(panel(layout))
        self._pages.addWidget(panel(column(None, self._advice, row(None, self.link, None), None)))

    def point_to(self, tab: str, advice: str) -> bool:
        """Show any advice in place of the content, with a link to the tab that helps. Returns whether it did."""
        self._link_to = tab
        self._advice.say(advice)
        self.link.setText(f"Go to {tab}")
        self._pages.setCurrentIndex(bool(advice))
        return bool(advice)

    @contextlib.contextmanager
    def reporting(self, *, fresh: bool = True, where: Text | None = None) -> Iterator[None]:
        """Show what went wrong in the tab itself: nothing modal may open during a trial."""
        notice = where or self.notice
        if fresh:
            notice.say("")
        try:
            yield
        except (UserError, OSError) as error:
            notice.say(explain(error), "warning")

    def open_report(self, path: Path) -> None:
        """Open an HTML report in the browser, or say where it is."""
        if not path.is_file() or not QDesktopServices.openUrl(QUrl.fromLocalFile(path)):
            self.notice.say(f"The report could not be opened. Look for {path} with a browser.", "warning")

    def in_background(self, name: str, work: Callable[[], _Result], then: Callable[[_Result], None]) -> None:
        """`then` runs on the window's thread. Newer work of the same name replaces older."""
        self._pending[name] = (self._workers.submit(work), then)

    def is_busy(self, name: str) -> bool:
        """Whether background work of that name is under way."""
        return name in self._pending

    def poll(self) -> None:
        """Pass on the results of background work that has finished."""
        for name in list(self._pending):
            future, then = self._pending[name]  # an earlier `then` may have replaced it
            if future.done():
                del self._pending[name]
                with self.reporting(fresh=False):
                    then(future.result())

    def entered(self) -> None:
        """The tab has come into view, or the study has changed under it."""

    def refresh(self) -> None:
        """Redraw, from one snapshot of the station."""
        raise NotImplementedError

    def shut_down(self) -> None:
        """The window is closing."""
