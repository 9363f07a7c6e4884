from PySide6.QtWidgets import QComboBox, QLabel, QLineEdit, QPushButton, QWidget

from eeglab_desktop.gui.study.tab import PAGES
from eeglab_desktop.gui.tabs import NAMES
from eeglab_desktop.gui.widgets.basics import Text, choice, form, named, panel
from tests.support.clicking import open_page, open_tab, until
from tests.support.layout import SCALED, audit
from tests.support.loose import Cap, rests


def test_every_tab_fits_a_scaled_screen_and_its_controls_have_names(open_window, tmp_path):
    cap = Cap(tmp_path / "study", "sim:lab64")
    window = open_window(cap.station)
    window.resize(*SCALED)
    until(window.tabs.connect_tab.desk.isVisible)
    window.tabs.connect_tab.select_source("sim:lab64")
    faults = {}
    for name in NAMES:
        open_tab(window, name)
        faults[name] = audit(window)
    for name in PAGES:
        open_page(window, name)
        faults[name] = audit(window)
    cap.station.start_session(rests(1))
    cap.until("question")
    open_tab(window, "Session")
    cap.station.headset.reader.source.read = lambda _: None
    cap.wait(8)
    until(lambda: window.banner.isVisible() and window.tabs.session_tab.run_panel.view.buttons)
    faults["An alarm during a session"] = audit(window)
    assert [f"{state}: {fault}" for state, found in faults.items() for fault in found] == []


def test_the_audit_finds_each_kind_of_fault_and_passes_a_sound_form(qtbot):
    qtbot.addWidget(window := QWidget())
    window.resize(400, 300)
    for widget, place in (
        (QLineEdit(), (0, 0, 100, 30)),
        (choice([("Fine", 1)]), (200, 0, 100, 30)),
        (QLabel("Far too long for its place"), (0, 40, 40, 30)),
        (Text("Many words that need many lines"), (200, 40, 70, 15)),
        (QPushButton("Under"), (0, 100, 100, 30)),
        (QPushButton("Over"), (50, 100, 100, 30)),
        (QPushButton("Astray"), (350, 200, 100, 30)),
        (QPushButton("Flat"), (0, 200, 100, 8)),
    ):
        widget.setParent(window)
        widget.setGeometry(*place)
    window.show()
    assert [fault.replace(" in QWidget", "") for fault in audit(window, (400, 299))] == [
        "QLineEdit '' has no name",
        "QComboBox '' has no name",
        "QLabel 'Far too long for its place' has its text cut off",
        "Text 'Many words that need many lines' has lines cut off",
        "QPushButton 'Astray' reaches outside its parent",
        "QPushButton 'Flat' is squashed",
        "QPushButton 'Under' overlaps QPushButton 'Over'",
        "The window takes 400 by 300, and has 400 by 299",
    ]
    qtbot.addWidget(sound := panel(form(("Name", QLineEdit()), ("Kind", QComboBox()), ("", named(QLineEdit(), "Age")))))
    sound.show()
    assert audit(sound) == []
