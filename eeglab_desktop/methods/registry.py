"""The methods by name, and the forms of each. Nothing heavy is imported until one is used."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.plugins import load_class, plugins

if TYPE_CHECKING:
    from eeglab_desktop.methods.method import Method


@dataclass(frozen=True)
class Form:
    """One variant of a method, with the parameters that make it.

    `where` is a module and a class. A form that is `compared` is scored beside whichever one was asked for.
    """

    where: str
    parameters: dict[str, Any] = field(default_factory=dict)
    compared: bool = True

    def load(self) -> type["Method"]:
        """Import the method's class."""
        found: type[Method] = load_class(self.where, __package__)
        return found


AUTO = "auto"
AUTO_METHODS = ("bandpower", "narrowband", "tangent", "neuropicks")
_TRAINED, _LSTM = ".neuropicks_trained:TrainedNeuroPicks", ".energy:EnergyLSTM"
# A method's first form is its default.
_FORMS = {
    "bandpower": {"": Form(".bandpower:BandPower")},
    "narrowband": {"": Form(".narrowband:NarrowBand")},
    "tangent": {"": Form(".tangent:Tangent")},
    "neuropicks": {
        "published-elm": Form(".neuropicks:NeuroPicks"),
        "published-svm": Form(_TRAINED, {"learned": False, "svm": True}),
        "learned-elm": Form(_TRAINED),
        "learned-svm": Form(_TRAINED, {"svm": True}),
    },
    "codewaves": {
        "fp1-gamma": Form(".codewaves:CodeWaves"),
        "search": Form(".codewaves:CodeWaves", {"search": True}, compared=False),
    },
    "rcsp": {"filtered": Form(".rcsp:RCSP"), "unfiltered": Form(".rcsp:RCSP", {"filtered": False})},
    "energy-lstm": {
        "energy-1s": Form(_LSTM),
        "energy-0.4s": Form(_LSTM, {"seconds": 0.4}),
        "derivative-1s": Form(_LSTM, {"derivative": True}),
        "derivative-0.4s": Form(_LSTM, {"seconds": 0.4, "derivative": True}),
        "linear": Form(".energy:LinearEnergy"),
    },
}
METHOD_NAMES = (AUTO, *_FORMS)
ONSETS = "onsets"  # the target of these; the first is what `auto` means for it
_DECODERS = {"onset-linear": "LinearOnsets", "onset-gru": "RecurrentOnsets", "onset-fcn": "DenseOnsets"}
ONSET_METHODS = tuple(_DECODERS)
_FORMS |= {name: {"": Form(f".onset_decoders:{decoder}")} for name, decoder in _DECODERS.items()}
HINTS = {
    AUTO: "Picks among bandpower, narrowband, tangent and neuropicks. Takes seconds.",
    "bandpower": "The strength of each rhythm at each electrode. Takes seconds.",
    "narrowband": "Sharp peaks in the spectrum, such as steady responses to sound. Takes seconds.",
    "tangent": "How the electrodes move together; strong on caps. Takes seconds.",
    "neuropicks": "Made for a Muse and ratings; reads 90 s at a time.",
    "codewaves": "Made for a Muse; a quick estimate from 20 s.",
    "rcsp": "Made for an Emotiv; tells classes apart, such as liked from disliked.",
    "energy-lstm": "A neural network made for 64 channels; tells classes apart. Takes minutes.",
    "onset-linear": "Finds the response to each note with a linear filter. Takes seconds.",
    "onset-gru": "The paper's recurrent network. Takes minutes.",
    "onset-fcn": "The paper's dense network. Takes a minute or so.",
}


def method_names() -> list[str]:
    """Return the names of the methods that predict answers, with those of plug-ins."""
    return list(dict.fromkeys([*METHOD_NAMES, *plugins("methods")]))


def forms_of(name: str) -> dict[str, Form]:
    """Return a method's forms by name, with the default first."""
    if name in _FORMS:
        return _FORMS[name]
    if name not in plugins("methods"):
        raise UserError(
            f"There is no method '{name}'. Use one of {', '.join([*method_names(), *ONSET_METHODS])}, or install the "
            "package that adds it."
        )
    form = Form(plugins("methods")[name])
    if getattr(form.load(), "name", None) != name:
        raise UserError(f"The plug-in {form.where} must have the name '{name}', as its entry point does.")
    return {"": form}


def find_form(name: str, form: str = "") -> Form:
    """Return the named form of a method, or its default form."""
    forms = forms_of(name)
    if form and form not in forms:
        advice = f"Use one of: {', '.join(forms)}." if len(forms) > 1 else "It has only one; leave the form out."
        raise UserError(f"{name} has no form '{form}'. {advice}")
    return forms[form or next(iter(forms))]


def method_class(name: str, class_name: str = "") -> type["Method"]:
    """Return the class of a method's default form, or of the form that a model file names."""
    named = [form for form in forms_of(name).values() if form.where.endswith(f":{class_name}")]
    return (named[0] if named else find_form(name, class_name)).load()
