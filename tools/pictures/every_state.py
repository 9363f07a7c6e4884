"""Every tab, empty, busy and in error, in both themes, audited and saved as contact sheets.

    xvfb-run -s "-screen 0 1920x1080x24" python -m tools.pictures.every_state FOLDER laptop|scaled [SCENE ...]

`laptop` is a screen of 1366 by 768, and `scaled` one of 1920 by 1080 at 150 %. A scene is named as in `SCENES`, or as
`live:lab64` for one headset. The exit code is 1 if the audit finds a fault.
"""

import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QApplication, QWidget

from eeglab_desktop.gui.theme import apply_theme
from tests.support.layout import LAPTOP, SCALED, audit
from tools.pictures.scenes import SCENES, Stage

SCREENS = {"laptop": (LAPTOP, "1"), "scaled": (SCALED, "1.5")}
_THEMES, _CAPTION = ("light", "dark"), 24


class Sheets:
    """Two states to a sheet, each with light on the left and dark on the right."""

    def __init__(self, app: QApplication, folder: Path, room: tuple[int, int]) -> None:
        self._app, self._folder, self._room = app, folder, room
        self._themes = list(_THEMES)
        self.n_faults = 0
        self.begin("")
        apply_theme(app, self._themes[0])

    def begin(self, scene: str) -> None:
        """What is shot from now on goes to sheets of this name."""
        self._scene, self._n_states = scene, 0

    def shoot(self, state: str, window: QWidget) -> None:
        """Audit and picture a window in the theme that it has, and then in the other."""
        width, height = self._room[0] + 8, self._room[1] + _CAPTION
        number, line = divmod(self._n_states, 2)
        if not line:
            self._sheet = QImage(2 * width, 2 * height, QImage.Format.Format_RGB32)
            self._sheet.fill("gray")
        faults: set[str] = set()
        for theme in self._themes:
            if theme != self._themes[0]:
                apply_theme(self._app, theme)
            faults.update(audit(window, self._room))
            picture = window.grab()
            left, top = width * _THEMES.index(theme), height * line
            with QPainter(self._sheet) as painter:
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.drawText(left + 4, top + _CAPTION - 6, f"{self._scene}: {state}")
                painter.drawPixmap(QRect(left, top + _CAPTION, window.width(), window.height()), picture)
        self._themes.reverse()  # a change of theme is slow, so each state makes only one
        self._sheet.save(str(self._folder / f"{self._scene}-{number + 1}.png"), quality=80)
        self._n_states += 1
        self.n_faults += len(faults)
        sys.stdout.write("\n    ".join([f"{self._scene}: {state}", *sorted(faults)]) + "\n")


def main(folder: Path, screen: str, wanted: list[str]) -> int:
    room, os.environ["QT_SCALE_FACTOR"] = SCREENS[screen]
    folder.mkdir(parents=True, exist_ok=True)
    sheets = Sheets(QApplication([]), folder, room)
    with tempfile.TemporaryDirectory() as home:
        for name, (scene, headsets) in SCENES.items():
            for headset in headsets:
                if not wanted or name in wanted or f"{name}:{headset}" in wanted:
                    os.environ["EEGLAB_DESKTOP_HOME"] = str(Path(home) / f"settings-{name}-{headset}")
                    sheets.begin(f"{screen}-{headset}-{name}")
                    with Stage(Path(home), headset, room, sheets.shoot) as stage:
                        scene(stage)
    return int(sheets.n_faults > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute(), sys.argv[2], sys.argv[3:]))
