"""Electrodes on a head seen from above, each with its contact in words or numbers as well as colour."""

import math
from itertools import combinations

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QToolTip, QWidget

from eeglab_desktop.acquisition.contact import BAD, FAIR, GOOD, ContactCheck, Electrode
from eeglab_desktop.core.channels import places_of, position
from eeglab_desktop.gui.theme import colours
from eeglab_desktop.gui.widgets.basics import as_tooltip

_SIGNS = {GOOD: "\N{CHECK MARK}", FAIR: "~", BAD: "\N{MULTIPLICATION X}"}


def reading_text(check: ContactCheck, electrode: Electrode) -> str:
    """Only a measured impedance is ever given in kOhm."""
    if check.kind == "impedance" and electrode.value is not None:
        return f"{electrode.value:.0f} kΩ, {electrode.remark or electrode.grade}"
    size = f" ({electrode.value:.0f} \N{MICRO SIGN}V)" if electrode.value is not None else ""
    return f"{electrode.grade}{', ' if electrode.remark else ''}{electrode.remark}{size}"


class HeadMap(QWidget):
    """Draws a contact check. An electrode's tooltip gives its reading."""

    def __init__(self) -> None:
        super().__init__()
        self.check = ContactCheck("estimate", ())
        self._places: list[tuple[float, float]] = []
        self._on_head, self._radius = True, 0.24
        self._discs: list[QRectF] = []
        self._picture = QPixmap()
        self._pictured: object = None
        self.setMinimumSize(220, 200)
        self.setAccessibleName("Head map")

    def show_check(self, check: ContactCheck) -> None:
        """Redraw with this check."""
        names = [electrode.name for electrode in check.electrodes]
        if names != [electrode.name for electrode in self.check.electrodes]:
            self._lay_out(names)
        self.check = check
        self.update()

    def _lay_out(self, names: list[str]) -> None:
        """Electrodes with no known place go in the corners; when there are many, all go in a grid instead."""
        known = list(map(places_of(names).get, names))
        corners = [(-1.2, -1.2), (1.2, -1.2), (-1.2, 1.2), (1.2, 1.2)]
        self._on_head = known.count(None) <= min(len(corners), len(names) // 2)
        if self._on_head:
            self._places = [place or corners.pop(0) for place in known]
        else:
            across = math.ceil(math.sqrt(len(names)))
            steps = [2.6 * (index + 0.5) / across - 1.3 for index in range(across)]
            self._places = [(steps[index % across], -steps[index // across]) for index in range(len(names))]
        closest = min((math.dist(a, b) for a, b in combinations(self._places, 2)), default=1.0)
        self._radius = min(0.24, max(0.1, closest / 2.05))

    def paintEvent(self, event: QPaintEvent) -> None:
        is_measured, ratio = self.check.kind == "impedance", self.devicePixelRatioF()
        states = [(e.name, e.grade, e.value if is_measured else None) for e in self.check.electrodes]
        if self._pictured != (wanted := (states, self.size(), ratio, colours())):
            self._picture, self._pictured = QPixmap(self.size() * ratio), wanted
            self._picture.setDevicePixelRatio(ratio)
            self._picture.fill(Qt.GlobalColor.transparent)
            self._draw_picture()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)

    def _draw_picture(self) -> None:
        """It is kept, since 64 electrodes take as long as a frame of traces."""
        c = colours()
        unit = min(self.width(), self.height()) / (2 * (1.24 + self._radius))
        centre, radius = QPointF(self.width() / 2, self.height() / 2), self._radius * unit
        with QPainter(self._picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(c.muted), 1.5))
            if self._on_head:
                painter.drawEllipse(centre, 1.15 * unit, 1.15 * unit)
                painter.drawPolyline(
                    [centre + QPointF(x, y) * unit for x, y in ((-0.13, -1.14), (0, -1.32), (0.13, -1.14))]
                )
            font = self.font()
            roomy = radius >= 19
            font.setPixelSize(int(min(16, radius * (0.52 if roomy else 0.85))))
            painter.setFont(font)
            self._discs = []
            for electrode, (x, y) in zip(self.check.electrodes, self._places, strict=True):
                disc = QRectF(centre.x() + x * unit - radius, centre.y() - y * unit - radius, 2 * radius, 2 * radius)
                self._discs.append(disc)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor({GOOD: "#4cc9a0", FAIR: "#f2c14e", BAD: c.bad}.get(electrode.grade, "#b8c0ca")))
                painter.drawEllipse(disc)
                painter.setPen(QColor("white" if electrode.grade == BAD else "black"))
                if self.check.kind == "impedance" and electrode.value is not None:
                    state = f"{min(electrode.value, 999):.0f}"
                else:
                    state = electrode.grade if roomy and electrode.grade in _SIGNS else _SIGNS.get(electrode.grade, "?")
                painter.drawText(disc, Qt.AlignmentFlag.AlignCenter, f"{electrode.name}\n{state}" if roomy else state)
                if not roomy and not position(electrode.name):  # its place does not say which it is
                    painter.setPen(QColor(c.text))
                    name_box = disc.translated(0, 1.6 * radius * (1 if y > 0 else -1))
                    painter.drawText(name_box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, electrode.name)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            for electrode, disc in zip(self.check.electrodes, self._discs, strict=False):
                if disc.contains(event.pos()):
                    text = f"{electrode.name}: {reading_text(self.check, electrode)}"
                    QToolTip.showText(event.globalPos(), as_tooltip(text), self)
            return True
        return super().event(event)
