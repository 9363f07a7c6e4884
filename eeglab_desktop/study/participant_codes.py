"""The next participant's code, in the study's own pattern."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

_NUMBERED = re.compile(r"(.*?)([0-9]+)([^0-9]*)")


def number_in(code: str) -> int | None:
    """The last number in a code, such as 7 in P07; None if it has none."""
    parts = _NUMBERED.fullmatch(code)
    return int(parts[2]) if parts else None


def next_code(codes: Sequence[str], withdrawn_numbers: Collection[int] = ()) -> str:
    """One past the highest code of the commonest pattern, or P01. Gaps and withdrawn numbers are never filled."""
    numbered = [parts for code in codes if (parts := _NUMBERED.fullmatch(code))]
    patterns = [(parts[1].casefold(), parts[3].casefold()) for parts in numbered]
    before, digits, after = "P", "00", ""
    if numbered:
        counts = Counter(patterns)
        _, last = max(zip(patterns, numbered, strict=True), key=lambda pair: (counts[pair[0]], int(pair[1][2])))
        before, digits, after = last.groups()
    number, taken = int(digits) + 1, {code.casefold() for code in codes}
    while (code := f"{before}{number:0{len(digits)}d}{after}").casefold() in taken or number in withdrawn_numbers:
        number += 1
    return code
