"""The event codes of OpenNeuro's ds002721 (Daly et al.). Their description misleads; this pairing is inferred."""

from eeglab_desktop.study.journal import Answer

CLIP_S = 12.0
_MUSIC, _QUESTION_SHOWN = 788, 1092
_QUESTIONS = ("pleasant", "energetic", "tense", "angry", "afraid", "happy", "sad", "tender")


def uses_its_codes(events: list[tuple[float, int]]) -> bool:
    """Tell whether a run's (onset, code) events include this data set's music and question codes."""
    return {_MUSIC, _QUESTION_SHOWN} <= {code for _, code in events}


def decode_run(events: list[tuple[float, int]]) -> list[tuple[float, int, dict[str, Answer]]]:
    """Each trial's onset, clip and answers, from a run's (onset, code). Raises ValueError if they do not pair up."""
    onsets = [time for time, code in events if code == _MUSIC]
    clips = [code - 300 for _, code in events if 301 <= code <= 660]
    shown = [time for time, code in events if code == _QUESTION_SHOWN]
    given = [code - 900 for _, code in events if 901 <= code <= 909]  # 833 to 841 hold these in another order
    if len(clips) < len(onsets) or len(given) < len(shown):
        raise ValueError("fewer clips than trials, or fewer answers than questions")
    trials: list[tuple[float, int, dict[str, Answer]]] = [(t, clip, {}) for t, clip in zip(onsets, clips, strict=False)]
    for time, answer in zip(shown, given, strict=False):
        asked = next((code - 800 for at, code in events if 800 <= code <= 807 and 0.3 <= at - time <= 0.75), None)
        before = [answers for onset, _, answers in trials if onset < time]
        if asked is not None and before:
            before[-1][_QUESTIONS[asked]] = float(answer)
    return trials
