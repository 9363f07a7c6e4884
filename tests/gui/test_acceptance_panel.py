"""The acceptance test, clicked through."""

from eeglab_desktop.doctor.acceptance import plan
from tests.support.clicking import click, sit_down, until


def test_it_opens_from_the_doctor_can_be_cancelled_and_ends_with_a_page(open_window, tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SHORT", plan.Lengths(n_trials=1, n_long_tones=1, n_syncs=1))
    sit_down(window := open_window(), study := tmp_path / "study", "sim:muse")
    before = sorted(study.rglob("*"))
    window.open_panel("Doctor")
    until(lambda: not window.panel.is_busy("checks"))
    click(window.panel.acceptance_button)
    until(lambda: hasattr(window.panel, "start_button"))
    click((panel := window.panel).start_button)
    until(lambda: "Leave the computer" in panel.instruction.text())
    click(panel.cancel_button)
    until(lambda: "cancelled" in panel.notice.text())
    panel.short.setChecked(True)
    click(panel.start_button)
    until(panel.verdict.isVisible)
    assert "simulated" in panel.verdict.text() and "Read back" in panel.page.read_text(encoding="utf-8")
    click(panel.again_button)
    panel.short.setChecked(False)
    click(panel.start_button)
    until(lambda: window.station.busy)
    panel.window().reject()
    assert (sorted(study.rglob("*")), window.station.busy, window.station.participant) == (before, "", "P01")
