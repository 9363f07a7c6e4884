from eeglab_desktop.analysis.evaluation.evaluate import Evaluate
from eeglab_desktop.gui.study.option_form import OptionForm


def test_the_box_for_cleaning_reaches_the_request(qtbot):
    qtbot.addWidget(form := OptionForm(Evaluate.options))
    form.show_answers({"rating": [1, 5]})
    assert not form.settings.request("P01", "rating").clean
    form.settings.clean.setChecked(True)
    assert Evaluate.from_options(form.values()).request.clean
