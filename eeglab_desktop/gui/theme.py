"""Light and dark colours, chosen to stay apart for colour-blind eyes."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

THEMES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    """A theme's colours, as hexadecimal RGB."""

    window: str
    card: str
    border: str
    text: str
    muted: str
    accent: str
    on_accent: str
    good_tint: str
    warning_tint: str
    field: str  # of fields whose outline Qt draws, which it does too faintly in the dark
    good: str = "#009e73"
    fair: str = "#e69f00"
    bad: str = "#c43d00"


_LIGHT = Colours(
    "#eef1f5", "#ffffff", "#ccd3dc", "#1b2430", "#5a6675", "#0068a5", "#ffffff", "#dff3ec", "#fdf1d6", "#ffffff"
)
_DARK = Colours(
    "#171b21", "#222830", "#3b4450", "#e7ebf0", "#9aa6b5", "#56b4e9", "#0c1a24", "#173b32", "#433715", "#343c47"
)


def colours() -> Colours:
    """Those of the theme in use."""
    return _DARK if QApplication.palette().window().color().lightness() < 128 else _LIGHT


def apply_theme(app: QApplication, name: str) -> None:
    """Style the whole application with one of `THEMES`."""
    dark = name == "dark" or (name == "system" and app.styleHints().colorScheme() == Qt.ColorScheme.Dark)
    c = _DARK if dark else _LIGHT
    role = QPalette.ColorRole
    palette = QPalette(QColor(c.card), QColor(c.window))
    for roles, colour in (
        ((role.Base, role.Button, role.ToolTipBase), c.card),
        ((role.Window, role.AlternateBase), c.window),
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), c.text),
        ((role.Highlight, role.Link, role.Accent), c.accent),
        ((role.HighlightedText,), c.on_accent),
        ((role.PlaceholderText,), c.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(c.muted))
    app.setStyleSheet("")
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(f"""
        QWidget {{ font-size: 10pt; }}
        QFrame[role="card"] {{ background: {c.card}; border: 1px solid {c.border}; border-radius: 6px; }}
        QLabel[role="title"] {{ font-size: 11.5pt; font-weight: 600; }}
        QLabel[role="headline"] {{ font-size: 16pt; font-weight: 600; }}
        QLabel[role="huge"] {{ font-size: 48pt; font-weight: 600; color: {c.accent}; }}
        QLabel[role="muted"] {{ color: {c.muted}; }}
        QLabel[role="good"], QLabel[role="warning"] {{ padding: 7px 10px; border-radius: 4px; }}
        QLabel[role="good"] {{ background: {c.good_tint}; }}
        QLabel[role="warning"] {{ background: {c.warning_tint}; color: {c.text}; }}
        QLabel[role="alarm"] {{ background: {c.bad}; color: white; font-size: 13pt;
                                font-weight: 600; padding: 6px 10px; }}
        QLabel[role="warning"], QLabel[role="alarm"] {{ padding-right: 28px; }}
        QToolButton[role="help"] {{ background: {c.card}; color: {c.accent}; border: 1px solid {c.accent};
                                    border-radius: 10px; font-weight: 600; }}
        QToolButton[role="help"]:focus {{ background: {c.accent}; color: {c.on_accent}; }}
        QLabel[role="badge"] {{ background: {c.fair}; color: black; font-weight: 600; padding: 2px 10px;
                                border-radius: 4px; }}
        QPushButton {{ background: {c.card}; border: 1px solid {c.muted}; border-radius: 4px; padding: 5px 12px; }}
        QPushButton:hover {{ background: {c.window}; }}
        QPushButton[role="primary"] {{ background: {c.accent}; color: {c.on_accent}; border-color: {c.accent};
                                       font-weight: 600; padding: 6px 20px; }}
        QPushButton[role="link"] {{ border: none; padding: 2px 0; background: none; color: {c.accent}; }}
        QPushButton[role="picker"] {{ text-align: left; padding: 3px 6px; }}
        QPushButton:focus {{ border-color: {c.text}; text-decoration: underline; }}
        QPushButton:disabled {{ background: {c.window}; color: {c.muted}; border-color: {c.border}; }}
        QPushButton[role="link"]:disabled {{ background: none; }}
        QTabWidget::pane {{ border: none; border-top: 1px solid {c.border}; }}
        QTabBar::tab {{ padding: 6px 24px; font-size: 11pt; color: {c.muted}; border-bottom: 3px solid transparent; }}
        QTabBar::tab:selected {{ color: {c.text}; border-bottom-color: {c.accent}; }}
        QTabBar[role="pages"]::tab {{ padding: 5px 16px; font-size: 10pt; border-bottom-width: 2px; }}
        QTabBar[role="parts"]::tab {{ padding: 4px 8px; font-size: 10pt; border-bottom-width: 2px; }}
        QLineEdit {{ border: 1px solid {c.muted}; border-radius: 3px; padding: 3px; }}
        QLineEdit:focus {{ border-color: {c.accent}; }}
        QLineEdit:disabled {{ border-color: {c.border}; }}
        QAbstractSpinBox, QComboBox:editable, QPlainTextEdit {{ background-color: {c.field}; }}
        QSlider::groove:horizontal {{ height: 4px; background: {c.border}; border-radius: 2px; }}
        QSlider::handle:horizontal {{ width: 16px; margin: -6px 0; background: {c.accent}; border-radius: 8px; }}
        QSlider::handle:horizontal:focus {{ background: {c.text}; }}
        QSlider::handle:horizontal:disabled {{ background: {c.muted}; }}
        QCheckBox::indicator:unchecked, QAbstractItemView::indicator:unchecked {{
            border: 1px solid {c.muted}; border-radius: 2px; width: 12px; height: 12px; }}
        QTableView, QListView, QTreeView {{ border: 1px solid {c.border}; }}
        QTableView::item {{ padding: 0 5px; }}
        QTableView::item:selected {{ background: {c.accent}; color: {c.on_accent}; }}
        QListWidget::item {{ padding: 4px; }}
        QHeaderView::section {{ background: {c.window}; color: {c.muted}; border: none; padding: 4px 6px; }}
        QProgressBar {{ background: {c.window}; border: 1px solid {c.border}; border-radius: 3px; max-height: 8px; }}
        QProgressBar::chunk {{ background: {c.accent}; }}
        QStatusBar {{ border-top: 1px solid {c.border}; }}
        QStatusBar::item {{ border: none; }}
    """)
