import pytest
from PySide6.QtCore import QLocale, Qt
from PySide6.QtWidgets import QSpinBox

from eeglab_desktop.analysis.options import Numbers
from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.gui.study.option_fields import NumberBox
from eeglab_desktop.gui.widgets.worded_number import show_lowest_as


@pytest.mark.parametrize("typed", ["0.25", "-0.1"])
def test_a_number_typed_after_the_word_auto_replaces_it(qtbot, typed):
    options = (each for each in ANALYSES["evoked"].options if isinstance(each, Numbers))
    box = NumberBox(next(each for each in options if each.unit == "s" and not each.default), None)
    qtbot.addWidget(box)
    box.setLocale(QLocale.c())
    box.lineEdit().setCursorPosition(len("Auto"))
    assert (box.text(), box.number()) == ("Auto", None)
    qtbot.keyClicks(box, typed)
    qtbot.keyClick(box, Qt.Key.Key_Return)
    assert box.number() == float(typed)


def test_a_number_with_a_unit_replaces_its_word_too(qtbot):
    qtbot.addWidget(box := QSpinBox(maximum=3600, suffix=" s"))
    show_lowest_as(box, "Whole song")
    qtbot.keyClick(box, Qt.Key.Key_End)
    qtbot.keyClicks(box, "45")
    qtbot.keyClick(box, Qt.Key.Key_Return)
    assert box.value() == 45
