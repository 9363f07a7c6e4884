"""The one rule for whether a session's data may be used."""

from collections.abc import Sequence
from typing import Any

from eeglab_desktop.study.journal import Event

REFUSED = "consent refused"  # a session's ending


def has_consent(plan: dict[str, Any], events: Sequence[Event]) -> bool:
    """False if consent was refused, or the session got no further than a consent page that was not answered.

    A plan without a consent page, a plain recording and an import have consent: the lab took it some other way.
    """
    if any(event.get("ending") == REFUSED for event in events):
        return False
    items = plan.get("items", [])
    pages = [index for index, item in enumerate(items) if item.get("consent")]
    unanswered = next((index for index in pages if not _was_agreed(index, events)), None)
    if unanswered is None:
        return True
    if unanswered == pages[0] and all(item["kind"] in ("page", "form") for item in items[:unanswered]):
        return False
    return not _is_done(items[unanswered - 1], [event for event in events if event.get("item") == unanswered - 1])


def _was_agreed(page: int, events: Sequence[Event]) -> bool:
    """A consent page cannot be skipped, so any later step proves agreement even if the page's own line is lost."""
    steps = (event for event in events if isinstance(event.get("item"), int))
    return any(event["item"] > page or (event["item"] == page and event["event"] == "page") for event in steps)


def _is_done(item: dict[str, Any], its_events: Sequence[Event]) -> bool:
    kinds = {event["event"] for event in its_events}
    has_run = item["kind"] == "form" or "follow_end" in kinds or any(e.get("outcome") == "complete" for e in its_events)
    is_answered = set(item.get("questions", ())) <= {event.get("question") for event in its_events}
    return bool(kinds & {"page", "skip"}) or (has_run and is_answered)
