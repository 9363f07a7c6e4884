"""Choosing a participant's group in the Session tab."""

from eeglab_desktop.experiment.protocol_files import parse_protocol, save_protocol
from tests.support.clicking import open_tab, sit_down


def test_a_group_is_chosen_for_one_participant_only(open_window, tmp_path):
    window = open_window()
    sit_down(window, tmp_path / "study", "sim:muse")
    station, tab = window.station, window.tabs.session_tab
    blocks = [{"kind": "page", "text": group, "groups": [group]} for group in ("real", "sham")]
    protocol = parse_protocol({"name": "two", "groups": ["real", "sham"], "blocks": blocks}, "two")
    save_protocol(protocol, station.study.folder)
    open_tab(window, "Session")
    assert not tab.card.group.isVisible()
    tab.card.protocol.setCurrentText("two")
    assert tab.card.group.isVisible() and tab.card.summary.text().startswith("Group: real.")
    tab.card.group.setCurrentText("sham")
    assert (tab.plan.group, [item.text for item in tab.plan.items]) == ("sham", ["sham"])
    station.choose(station.study, "P03")
    tab.entered()
    assert tab.plan.group == "real"
