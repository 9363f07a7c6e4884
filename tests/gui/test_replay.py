import shutil
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QSlider, QSpinBox, QTableWidget

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.gui.widgets.plots import Plot
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, open_tab, until


def words(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def is_bare(widget):
    return "\N{EN DASH}" not in words(widget) and not any(plot.isVisible() for plot in widget.findChildren(Plot))


def test_a_session_is_replayed_and_shown_to_an_audience_without_a_headset(open_window, tmp_path, simulated, model_file):
    study, model = Study(shutil.copytree(simulated.folder, tmp_path / "study")), Model.load(model_file)
    shutil.rmtree(study.models_folder("P01"), ignore_errors=True)
    window = open_window()
    window.station.choose(study, "P01")
    open_tab(window, "Live")
    tab, page = window.tabs.live_tab, window.tabs.live_tab.replay
    assert (tab.link.text(), is_bare(tab)) == ("Go to Calibrate", True)
    QTest.mouseClick(tab.modes, Qt.MouseButton.LeftButton, pos=tab.modes.tabRect(1).center())
    click(page.calibrate_link)
    assert window.tabs.current is window.tabs.calibrate_tab
    study.models_folder("P01").mkdir()
    chance = model.result.changed(usable=False, eeg_adds=False, p_value=0.5, participant="P77")
    replace(model, result=chance).save(study.models_folder("P01") / "m.model")
    open_tab(window, "Live")
    until(lambda: "Press Play" in words(page))
    assert is_bare(tab)
    assert "trained on this very song" in page.warnings.text()

    song = (cell := page.trials.item(2, 0)).text()
    QTest.mouseClick(page.trials.viewport(), Qt.MouseButton.LeftButton, pos=page.trials.visualItemRect(cell).center())
    until(lambda: page.player.replayed and page.player.replayed.passage.trial.number == 3)
    click(page.play_button)
    until(lambda: page.player.position_s > 0 and "No sound device" in words(page))
    open_tab(window, "Connect")
    until(lambda: not page.player.is_playing and not window.station.busy)
    open_tab(window, "Live")
    until(lambda: page.player.replayed and page.slider.isEnabled())
    QTest.keyClick(page.slider, Qt.Key.Key_End)
    last = [made for made in page.player.replayed.predictions if made.value][-1]
    until(lambda: page.view.display.estimates[0].value.text() == f"{last.pooled:.1f}")

    click(tab.audience.button)
    view = tab.audience.view
    until(lambda: f"{last.pooled:.1f}" in words(view).split("\n"))
    assert view.isFullScreen()
    for said in (song, "Simulated", "Replay", "no better than chance", "somebody else", "this very song"):
        assert said in words(view)
    assert "P01" not in words(view) and "P77" not in words(view)
    showing = page.showing()
    named = replace(showing.live, songs=(replace(showing.live.songs[0], stimulus="p01_waltz P010"),))
    assert replace(showing, live=named).without_codes().live.songs[0].stimulus == "…_waltz P010"
    until(view.isActiveWindow)
    QTest.keyClick(view, Qt.Key.Key_Escape)
    assert not view.isVisible()

    fields = [each for kind in (QComboBox, QSlider, QSpinBox, QTableWidget) for each in tab.findChildren(kind)]
    fields += [each for each in tab.findChildren(QLineEdit) if not isinstance(each.parent(), QSpinBox)]
    assert [each for each in fields if not each.accessibleName() and not tab.question_view.isAncestorOf(each)] == []
    assert all(each.text() for each in page.findChildren(QAbstractButton) if each.isVisible())

    window.station.connect(DeviceSetup(source="sim:muse"))
    until(lambda: not window.station.why_not_ready())
    window.station.start_session()
    until(lambda: "is being recorded" in words(page) and page.player.replayed is None)
    assert not page.play_button.isVisible()
