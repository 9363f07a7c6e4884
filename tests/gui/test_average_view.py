import pytest

from eeglab_desktop.gui.session.average_view import AverageView, is_worth_showing
from tests.support.tones import oddball_station, run_for


def test_the_simulated_response_builds_up_in_the_view(qtbot, tmp_path):
    station, view = oddball_station(tmp_path, "sim:muse?evoked=4", 80), AverageView()
    qtbot.addWidget(view)
    view.show_average(station.average_snapshot())
    assert view.finding.text() == "No event has come yet."
    assert not is_worth_showing(station.average_snapshot(), 1)
    run_for(station, 50)
    assert is_worth_showing(station.average_snapshot(), 1)
    station.close()
    view.show_average(station.average_snapshot())

    assert (view.events.currentText(), view.electrode.currentText()) == ("Sounds", "TP9")
    assert view.finding.text().startswith("A response stands out")
    assert "&lt;b&gt;deviant: " in view.counts.text()
    milliseconds, at_tp9 = view.plot.lines[0].getData()
    assert milliseconds[at_tp9.argmax()] == pytest.approx(190, abs=30)
    view.electrode.setCurrentText("AF7")
    assert (view.plot.lines[0].getData()[1] == station.average_snapshot().curves[0].average.mean_uv[1]).all()
