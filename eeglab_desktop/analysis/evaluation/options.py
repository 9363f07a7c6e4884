"""The options that say what to calibrate, which `evaluate` and `calibrate` share. They are named as in `Request`."""

from eeglab_desktop.analysis.options import AnswerName, Declaration, FreeText, MethodSettings, Switch, WholeNumber
from eeglab_desktop.methods.registry import AUTO, METHOD_NAMES, ONSET_METHODS, ONSETS

TARGET = AnswerName(
    "target",
    "--target",
    required=True,
    also=(ONSETS,),
    label="Predict",
    help="The answer or label to predict, or onsets.",
)
_METHODS_HELP = f"{', '.join([*METHOD_NAMES, *ONSET_METHODS])}, or a plug-in's. By default auto."
METHOD_SETTINGS = MethodSettings(
    TARGET.name,
    (
        FreeText("method", "--method", default=AUTO, metavar="NAME", lower_case=True, help=_METHODS_HELP),
        FreeText("form", "--form", help="One form of the method, such as learned-svm; the manual lists them."),
        FreeText(
            "only",
            "--only",
            default=(),
            repeatable=True,
            help="Keep only the trials with this answer. Give it once for each.",
        ),
        WholeNumber(
            "permutations", "--permutations", lowest=20, highest=99_999, help="The most that the test may take."
        ),
        Switch("compare", "--compare/--no-compare", default=True, help="Score the method's other forms beside it."),
        Switch("as_classes", "--as", word="classes", help="Split numbers at the scale's middle."),
        Switch("paper_mode", "--paper-mode", help="Also give the inflated score of the papers' split."),
        Switch("clean", "--clean", help="Use the study's cleaning. A model carries it, and applies it live."),
        WholeNumber("seed", "--seed", lowest=0, default=0, help="For folds, extracts and permutations."),
    ),
)
CALIBRATION_OPTIONS: tuple[Declaration, ...] = (TARGET, METHOD_SETTINGS)
