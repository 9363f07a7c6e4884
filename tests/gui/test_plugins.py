import shutil
import sys
import tomllib

import pytest

from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.plugins import plugins
from eeglab_desktop.study.study import Study
from tests.support.clicking import click, open_desk, open_tab, until
from tests.support.manual import blocks


@pytest.fixture
def my_lab(tmp_path, monkeypatch):
    """The manual's package, laid out as pip installs it, with a second headset that cannot be imported."""
    project = tomllib.loads(*blocks("architecture.md", "toml"))["project"]
    project["entry-points"]["eeglab_desktop.sources"]["gone"] = "no_such_module:Headset"
    (info := tmp_path / "site" / "my_lab-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    groups = project["entry-points"].items()
    lines = [line for group, own in groups for line in (f"[{group}]", *(f"{n} = {where}" for n, where in own.items()))]
    (info / "entry_points.txt").write_text("\n".join(lines))
    (info.parent / "my_lab.py").write_text(*blocks("architecture.md", "python"))
    monkeypatch.syspath_prepend(info.parent)
    plugins.cache_clear()
    yield
    plugins.cache_clear()
    sys.modules.pop("my_lab", None)


def test_the_manuals_headset_and_method_work_in_the_window(my_lab, open_window, tmp_path, simulated):
    shutil.copytree(simulated.folder / "sub-P01", tmp_path / "sub-P01")
    window = open_window()
    window.station.choose(study := Study.open_or_create(tmp_path), "P01")
    connect = open_desk(window).headset
    until(lambda: connect.find_button.isEnabled() and connect.searching.text())
    titles = [connect.devices.item(row).text() for row in range(connect.devices.count())]
    assert titles[-2:] == ["Sine headset", "gone (broken)"]
    connect.devices.setCurrentRow(len(titles) - 2)
    click(connect.connect_button)
    until(lambda: "Connected to Sine headset: 2 EEG channels at 250 Hz" in connect.status.text())
    until(lambda: window.station.headset.reader.tally.n_samples > 50)

    open_tab(window, "Calibrate")
    tab = window.tabs.calibrate_tab
    tab.settings.method.setCurrentIndex(tab.settings.method.findData("alpha"))
    click(tab.calibrate_button)
    assert "Better than chance" in until(lambda: tab.result.verdict.text() or tab.notice.text())
    assert type(Model.load(study.models("P01")[0]).method).__module__ == "my_lab"
