"""Which methods a request asks for, and the forms of them that this headset can carry."""

from collections.abc import Mapping
from dataclasses import dataclass

from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Place
from eeglab_desktop.methods.method import Method
from eeglab_desktop.methods.registry import AUTO, AUTO_METHODS, Form, find_form, forms_of


@dataclass(frozen=True)
class Candidates:
    """The methods that can run, and a sentence for each that cannot."""

    methods: list[Method]
    refusals: list[str]


def competing_forms(request: Request) -> list[Form]:
    """The forms among which each fold chooses."""
    if request.method != AUTO:
        return [find_form(request.method, request.form)]
    if request.form:
        raise UserError(f"'{request.form}' is the form of one method. Name that method too, in place of auto.")
    return [find_form(name) for name in AUTO_METHODS]


def compared_forms(request: Request) -> list[Form]:
    """The method's other forms, which are scored on the same folds and never chosen."""
    if request.method == AUTO or not request.compare:
        return []
    asked_for = find_form(request.method, request.form)
    return [form for form in forms_of(request.method).values() if form is not asked_for and form.compared]


def make_candidates(forms: list[Form], channels: list[str], rate_hz: float, places: Mapping[str, Place]) -> Candidates:
    """Set each form up for these electrodes. Raises UserError if none of them can run."""
    methods, refusals = [], []
    for form in forms:
        try:
            variants = form.load().variants(channels, rate_hz)
            methods += [variant.set_params(**form.parameters).placed(places) for variant in variants]
        except UserError as refusal:
            refusals.append(str(refusal))
    if refusals and not methods:
        raise UserError(refusals[0])
    return Candidates(methods, refusals)
