import pytest

from eeglab_desktop.analysis.registry import ANALYSES
from eeglab_desktop.gui.study.option_fields import ContrastField


@pytest.mark.parametrize(
    ("counts", "wanted"),
    [
        ({"deviant": 120, "standard": 680}, ["deviant", "standard"]),
        ({"standard": 90, "target": 30}, ["target", "standard"]),
        ({"deviant": 80, "novel": 40, "standard": 680}, ["deviant", "standard"]),
        ({"a": 9, "b": 11}, ["b", "a"]),
    ],
)
def test_the_contrast_that_is_offered_first_is_rare_minus_common(qtbot, counts, wanted):
    field = ContrastField(next(option for option in ANALYSES["evoked"].options if option.name == "contrast"))
    qtbot.addWidget(field)
    field.offer("tone", list(counts), counts, has_first_choice=True)
    assert field.value() == wanted
