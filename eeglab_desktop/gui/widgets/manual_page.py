"""A page of Markdown, set for reading: with air between its parts, and pictures as wide as the page."""

from pathlib import Path

from PySide6.QtCore import QEvent, Qt, QUrl
from PySide6.QtGui import QColor, QImage, QResizeEvent, QTextBlock, QTextCursor, QTextDocument, QTextFormat, QTextTable
from PySide6.QtWidgets import QTextBrowser

from eeglab_desktop.gui.theme import colours

_MARGIN, _AIR = 18, 8


def _anchor_of(heading: str) -> str:
    """As a link in Markdown names a heading."""
    return "".join(letter for letter in heading.lower() if letter.isalnum() or letter in " -_").replace(" ", "-")


class ManualPage(QTextBrowser):
    """Its owner follows the links."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._path: Path | None = None
        self.setAccessibleName("The manual's page")

    def show_file(self, path: Path) -> None:
        """Show this page from its top."""
        self._path = path
        self.setSearchPaths([str(path.parent)])
        # Qt puts an empty line into the first heading of a table that follows code, unless a paragraph parts them.
        self.setMarkdown(path.read_text(encoding="utf-8").replace("```\n\n|", "```\n\n&nbsp;\n\n|"))
        self.document().setDocumentMargin(_MARGIN)
        (editing := QTextCursor(self.document())).beginEditBlock()  # so that the page is laid out only once
        for block in self._blocks():
            self._set_block(block)
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(5)
                look.setTopMargin(_AIR)
                look.setBottomMargin(_AIR)
                look.setBorderStyle(look.BorderStyle.BorderStyle_Solid)
                look.setBorderBrush(QColor(colours().border))
                table.setFormat(look)
        editing.endEditBlock()
        self._fit_pictures()

    def go_to_heading(self, anchor: str) -> None:
        """Scroll to the heading that a link names, if there is one."""
        for block in self._blocks():
            if block.blockFormat().headingLevel() and _anchor_of(block.text()) == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(round(top))
                return

    def _blocks(self) -> list[QTextBlock]:
        document = self.document()
        return [document.findBlockByNumber(number) for number in range(document.blockCount())]

    def _set_block(self, block: QTextBlock) -> None:
        look = block.blockFormat()
        if look.headingLevel():
            look.setTopMargin(2 * _AIR if block.blockNumber() else 0)
            look.setBottomMargin(_AIR)
        elif look.hasProperty(QTextFormat.Property.BlockCodeFence):
            look.setNonBreakableLines(False)
            look.setBackground(QColor(colours().window))
        else:
            return
        QTextCursor(block).setBlockFormat(look)

    def _fit_pictures(self) -> None:
        """Qt shows a picture at its own size, which is wider than the page, and its own scaling breaks letters up."""
        document, room, ratio = self.document(), self.viewport().width() - 3 * _MARGIN, self.devicePixelRatioF()
        cursor = QTextCursor(document)
        while self._path and not (cursor := document.find("\N{OBJECT REPLACEMENT CHARACTER}", cursor)).isNull():
            picture = cursor.charFormat().toImageFormat()
            if picture.isValid() and not (image := QImage(str(self._path.parent / picture.name()))).isNull():
                width = min(room, image.width())
                image = image.scaledToWidth(round(ratio * width), Qt.TransformationMode.SmoothTransformation)
                document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(picture.name()), image)
                picture.setWidth(width)
                cursor.setCharFormat(picture)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit_pictures()

    def changeEvent(self, event: QEvent) -> None:
        """Links keep the colour that they were read with, so a new theme has the page read again."""
        super().changeEvent(event)
        if event.type() == QEvent.Type.StyleChange and self._path:
            place = self.verticalScrollBar().value()
            self.show_file(self._path)
            self.verticalScrollBar().setValue(place)
