import re

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QToolButton

from eeglab_desktop.core import manual
from eeglab_desktop.gui.manual_window import ManualWindow, open_manual
from tests.support.clicking import click


def test_every_page_that_a_message_can_lead_to_exists():
    pages = {*manual._SUBJECTS, manual.CONTENTS}
    assert {page for page in pages if not (manual.manual_folder() / page).is_file()} == set()


@pytest.mark.parametrize(
    ("message", "page"),
    [
        ("No EEG has arrived on UDP port 5000 for 10 s.", "headsets.md"),
        ("This computer is on no network. Join the same Wi-Fi as the phone.", "headsets.md"),
        ("Too few songs to calibrate: 3 with usable EEG.", "calibration.md"),
        ("run1.csv has no column of times.", "data.md"),
        ("The disk is full.", "troubleshooting.md"),
        ("The identical words mean nothing.", "troubleshooting.md"),
    ],
)
def test_a_message_leads_to_the_page_on_its_subject(message, page):
    assert manual.page_about(message) == page


def test_a_warning_links_to_its_page_and_good_news_does_not(open_window):
    window = open_window()
    notice = window.tabs.current.notice
    notice.say("No LSL stream was found.", "warning")
    click(link := notice.findChild(QToolButton))
    shown = window.findChild(ManualWindow)
    assert (shown.isVisible(), shown.page) == (True, "headsets.md")
    assert "Mind Monitor" in shown.text.toPlainText()
    notice.say("Connected.", "good")
    assert not link.isVisible()
    click(shown.close_button)
    assert not shown.isVisible()


def test_links_between_pages_lead_to_their_heading_and_back(open_window):
    shown = open_manual(open_window())
    shown.text.anchorClicked.emit(QUrl("architecture.md#plug-ins"))
    at_top = shown.text.cursorForPosition(shown.text.viewport().rect().topLeft() + shown.text.pos() / 4)
    assert re.search("Plug-ins|entry point", at_top.block().text())
    click(shown.back_button)
    assert shown.page == manual.CONTENTS
    shown.close()
