"""Using the window as a person does."""

import time

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication


def until(condition, timeout_s=60.0):
    """Like qtbot.waitUntil, but it sleeps in Python, so that the program's other threads get to run."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        QApplication.processEvents()
        time.sleep(0.005)
    return value


def idle(seconds):
    end = time.monotonic() + seconds
    until(lambda: time.monotonic() > end, seconds + 60)


def click(button):
    until(lambda: button.isVisible() and button.isEnabled())
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def type_into(edit, text):
    """Replace its text, and press Enter."""
    until(lambda: edit.isVisible() and edit.isEnabled())
    edit.selectAll()
    edit.insert(str(text))
    QTest.keyClick(edit, Qt.Key.Key_Return)


def open_tab(window, name):
    click_tab(window.tabs, name)


def open_page(window, name):
    """A page of the Study tab."""
    open_tab(window, "Study")
    click_tab(window.tabs.study_tab.pages, name)
    return window.tabs.study_tab.page


def click_tab(tabs, name):
    until(tabs.isVisible)
    bar = tabs.tabBar()
    index = [bar.tabText(index) for index in range(bar.count())].index(name)
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(index).center())


def open_start_page(window):
    tab = window.tabs.connect_tab
    if tab.desk.isVisible():
        click(tab.desk.participant.change_button)
    return tab.start


def open_desk(window):
    """The Connect tab's page for the headset, with or without a study."""
    tab = window.tabs.connect_tab
    if not tab.desk.isVisible():
        click(tab.start.desk_button)
    return tab.desk


def look_again(desk):
    """Search for headsets, unless a search is under way."""
    if not desk.is_busy("headsets"):
        click(desk.headset.find_button)


def sit_down(window, study, source):
    """Open a study, add P01, and connect."""
    tab = window.tabs.connect_tab
    open_start_page(window)
    type_into(tab.study_folder.edit, study)
    type_into(tab.participant.lineEdit(), "P01")
    tab.desk.headset.address.setText(source)
    click(tab.desk.headset.connect_button)
