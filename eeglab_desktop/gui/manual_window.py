"""The manual, in a window of its own. It needs no browser and no network."""

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices, QTextCursor
from PySide6.QtWidgets import QDialog, QWidget

from eeglab_desktop.core.manual import CONTENTS, manual_folder
from eeglab_desktop.gui.widgets.basics import button, column, line_edit, row
from eeglab_desktop.gui.widgets.manual_page import ManualPage


class ManualWindow(QDialog):
    """It is not modal, so a session can go on beside it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self._visited: list[str] = []
        self.text = ManualPage()
        self.text.anchorClicked.connect(self._follow)
        self.search = line_edit("Find on this page", "Find on this page")
        self.search.returnPressed.connect(self._find)
        self.back_button = button("Back", self._go_back)
        contents = button("Contents", lambda: self.open_page(CONTENTS))
        self.close_button = button("Close", self.reject, tip="Key: Esc")
        for each in (self.back_button, contents, self.close_button):  # or Enter in the search field would press it
            each.setAutoDefault(False)
        controls = row(self.back_button, contents, None, self.search, self.close_button)
        self.setLayout(layout := column(controls, (self.text, 1)))
        layout.setContentsMargins(8, 8, 8, 8)
        self.resize(min(900, parent.width()), parent.height() - 40)

    @property
    def page(self) -> str:
        """The file name of the page in view."""
        return self._visited[-1].partition("#")[0] if self._visited else ""

    def open_page(self, link: str) -> None:
        """Show a page, which is named as in `sound.md` or `sound.md#playlists`."""
        name, _, anchor = link.partition("#")
        name = name or self.page
        path = manual_folder() / name
        if not path.is_file():
            name, path = CONTENTS, manual_folder() / CONTENTS
        self._visited.append(f"{name}#{anchor}")
        self.back_button.setEnabled(len(self._visited) > 1)
        self.show()
        self.raise_()
        self.activateWindow()
        self.text.show_file(path)
        self.text.go_to_heading(anchor)

    def _follow(self, url: QUrl) -> None:
        if url.isRelative():
            self.open_page(url.toString())
        elif url.scheme() in ("http", "https"):
            QDesktopServices.openUrl(url)

    def _go_back(self) -> None:
        self._visited.pop()
        self.open_page(self._visited.pop())

    def _find(self) -> None:
        if not self.text.find(self.search.text()):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())


def open_manual(asker: QWidget, page: str = CONTENTS) -> ManualWindow:
    """Show a page over the window that `asker` is in, which keeps one manual."""
    window = asker.window()
    manual = window.findChild(ManualWindow) or ManualWindow(window)
    manual.open_page(page)
    return manual
