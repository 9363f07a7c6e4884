"""The manual, in a window of its own. It needs no browser and no network."""

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices, QResizeEvent, QTextBlock, QTextCursor, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from eeglab_desktop.core.manual import CONTENTS, manual_folder
from eeglab_desktop.gui.widgets.basics import button, column, line_edit, named, row

_MARGIN = 18


def _anchor_of(heading: str) -> str:
    """As a link in Markdown names a heading."""
    return "".join(letter for letter in heading.lower() if letter.isalnum() or letter in " -_").replace(" ", "-")


class ManualWindow(QDialog):
    """It is not modal, so a session can go on beside it."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual")
        self._visited: list[str] = []
        self.text = named(QTextBrowser(openLinks=False), "The manual's page")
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
        self.text.setSearchPaths([str(path.parent)])
        self.text.setMarkdown(path.read_text(encoding="utf-8"))
        self.text.document().setDocumentMargin(_MARGIN)
        self.show()
        self.raise_()
        self.activateWindow()
        self._fit_pictures()
        for block in self._blocks():
            if block.blockFormat().headingLevel() and _anchor_of(block.text()) == anchor:
                top = self.text.document().documentLayout().blockBoundingRect(block).top()
                self.text.verticalScrollBar().setValue(round(top))
                break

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

    def _blocks(self) -> list[QTextBlock]:
        document = self.text.document()
        return [document.findBlockByNumber(number) for number in range(document.blockCount())]

    def _fit_pictures(self) -> None:
        """Qt shows a picture at its own size, which is wider than the page."""
        document, width = self.text.document(), self.text.viewport().width() - 3 * _MARGIN
        cursor = document.find("\N{OBJECT REPLACEMENT CHARACTER}", 0, QTextDocument.FindFlag(0))
        while not cursor.isNull():
            if (picture := cursor.charFormat().toImageFormat()).isValid():
                picture.setWidth(width)
                cursor.setCharFormat(picture)
            cursor = document.find("\N{OBJECT REPLACEMENT CHARACTER}", cursor)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_pictures()


def open_manual(asker: QWidget, page: str = CONTENTS) -> ManualWindow:
    """Show a page over the window that `asker` is in, which keeps one manual."""
    window = asker.window()
    manual = window.findChild(ManualWindow) or ManualWindow(window)
    manual.open_page(page)
    return manual
