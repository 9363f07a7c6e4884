import shutil

from PySide6.QtWidgets import QFileDialog, QMessageBox

from eeglab_desktop.study.study import Study
from tests.support import ROOT
from tests.support.clicking import click, open_page, until


def test_the_browser_lists_a_damaged_study_mends_it_exports_it_and_withdraws(open_window, tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "release-0.2.0" / "study", tmp_path / "study")
    shutil.copytree(folder / "sub-A", folder / "sub-A - Copy")
    (folder / "sub-A" / "ses-01" / "session.json").write_text("{")
    (folder / "sub-P01" / "ses-01" / "journal.jsonl").unlink()
    window = open_window()
    window.station.choose(study := Study(folder), "P01")
    browser = open_page(window, "Participants")
    assert until(browser.tree.topLevelItemCount) == 2
    assert int(until(lambda: browser.tree.participants["A"].text(3))) > 0
    assert "problems with files" in browser.tree.participants["A"].text(2)
    assert "sub-A - Copy" in browser.findings.text()
    click(browser.check_button)
    until(lambda: "Can be mended" in browser.findings.text())
    assert "sub-A/ses-01: session.json is damaged" in browser.findings.text()
    click(browser.mend_button)
    until(lambda: "Mended" in browser.findings.text())
    assert len(study.sessions("P01")[0].trials()) == 12

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "t.csv"), ""))
    click((exports := open_page(window, "Export")).csv_button)
    until(lambda: "rebuilt from the markers" in exports.warnings.text(), 120)
    until(lambda: not open_page(window, "Participants").is_busy("list"))
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    browser.tree.setCurrentItem(browser.tree.topLevelItem(1))
    click(browser.withdraw_button)
    assert study.participants() == ["A"]
    until(lambda: str(tmp_path / "t.csv") in browser.findings.text())
