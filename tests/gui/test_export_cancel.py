from eeglab_desktop.jobs.process import Job
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, open_page, until


def test_a_cancelled_export_leaves_no_data_behind(open_window, tmp_path, monkeypatch):
    (beside := tmp_path / "exports").mkdir()
    (others := beside / ".export-1-0a0a0a0a").mkdir()
    window = open_window()
    window.station.choose(Study.open_or_create(tmp_path / "study"), "P01")
    page = open_page(window, "Export")
    monkeypatch.setattr("PySide6.QtWidgets.QFileDialog.getExistingDirectory", lambda *_: str(beside / "bids"))
    monkeypatch.setattr(
        "eeglab_desktop.gui.study.export_panel.Job", lambda _, *rest: Job("tests.support.endless_export:job", *rest)
    )
    click(page.bids_button)
    until(lambda: list(beside.glob(".export-*/eeg")))
    click(page.controls.cancel_button)
    until(lambda: "were deleted" in page.notice.text())
    assert list(beside.iterdir()) == [others]
