"""What to say before a session about its presses and holds."""

from itertools import combinations

from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.study.responses import is_target


def _targets_s(spec: ResponseSpec, item: Item) -> list[float]:
    events, start_s = (item.timeline.events, item.timeline.span_s[0]) if item.timeline else ((), 0.0)
    targets_s = [event.at_s for event in events if is_target(spec.right_for, item.labels, event.labels)]
    return targets_s + [start_s] * is_target(spec.right_for, item.labels)


def _buttons(spec: ResponseSpec) -> list[str]:
    return ["key left", "key right", "key up", "key down", "mouse left"] if spec.is_continuous else spec.buttons


def response_warnings(plan: Plan) -> list[str]:
    """Responses that can never be right, that have no time to be given, or that share a button."""
    specs, warnings = [spec for spec in plan.responses if not spec.is_continuous], []
    for spec in specs:
        items = [item for item in plan.items if spec.name in item.responses]
        left_s = [item.duration_s - at_s for item in items for at_s in _targets_s(spec, item)]
        if spec.right_for and items and not left_s:
            warnings.append(f"Nothing has the labels in right_for of '{spec.name}', so every press would be wrong.")
        elif left_s and max(left_s) < spec.within_s[1]:
            advice = "Give it in seconds." if spec.within_s[1] >= 100 else "End them with a silence step."
            warnings.append(f"The trials end before within_s of '{spec.name}' does. {advice}")
    for one, other in combinations(plan.responses, 2):
        shared = [button for button in _buttons(one) if button in _buttons(other)]
        if shared and any(one.name in item.responses and other.name in item.responses for item in plan.items):
            warnings.append(f"The {shared[0]} gives both '{one.name}' and '{other.name}'. Give each its own.")
    return warnings


def headless_warnings(plan: Plan) -> list[str]:
    """The presses and holds that cannot be taken without the window."""
    used = {name for item in plan.items for name in item.responses}
    return [
        f"Without the window, no key or click is taken, so '{spec.name}' "
        + ("comes from its response box alone." if spec.marker else "is not recorded. Run the session in the window.")
        for spec in plan.responses
        if spec.name in used and not spec.is_continuous and (spec.keys or spec.mouse != "none")
    ]
