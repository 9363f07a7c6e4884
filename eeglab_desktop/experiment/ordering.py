"""The order of a block's stimuli, and of counterbalanced blocks."""

import random
import re
import zlib
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import TypeVar

T = TypeVar("T")
_MOVES_PER_TRIAL, _FEWEST_MOVES = 40, 400


def participant_number(participant: str) -> int:
    """The last number in a participant's code, counted from 0. A code with no number gets an arbitrary one."""
    digits = re.findall(r"\d+", participant)
    return int(digits[-1]) - 1 if digits else zlib.crc32(participant.encode())


def williams_row(n_blocks: int, number: int) -> list[int]:
    """A row of a Williams square: each block comes equally often in each place and after each other."""
    order = [((step + 1) // 2 * (1 if step % 2 else -1) + number) % n_blocks for step in range(n_blocks)]
    return order[::-1] if n_blocks % 2 and number // n_blocks % 2 else order


def spread(kinds: Sequence[Sequence[T]], rng: random.Random) -> list[T]:
    """Each kind evenly over the whole, at a random place within each of its stretches."""
    placed = [((n + rng.random()) / len(kind), entry) for kind in kinds for n, entry in enumerate(kind)]
    return [entry for _, entry in sorted(placed, key=lambda pair: pair[0])]


def kept_apart(keys: Sequence[Hashable]) -> list[int]:
    """Indices in nearly the given order, such that no neighbours share a key. No key may fill over half, rounded up."""
    left, counts = list(range(len(keys))), Counter(keys)
    order: list[int] = []
    while left:
        if 2 * max(counts.values()) > len(left):  # that key now needs every other place
            wanted = counts.most_common(1)[0][0]
            index = next(index for index in left if keys[index] == wanted)
        else:
            index = next(index for index in left if not order or keys[index] != keys[order[-1]])
        left.remove(index)
        counts[keys[index]] -= 1
        order.append(index)
    return order


def shuffled_apart(keys: Sequence[Hashable], rng: random.Random) -> list[int]:
    """The same in a random order.

    `kept_apart` alone would crowd the commonest key at the end. Random swaps and reversals that keep the rule remove
    that bias: each is as likely as its undoing, so all valid orders become equally likely.
    """
    order = kept_apart(keys)

    def clash(one: int, other: int) -> bool:
        return min(one, other) >= 0 and max(one, other) < len(order) and keys[order[one]] == keys[order[other]]

    for _ in range(max(_FEWEST_MOVES, _MOVES_PER_TRIAL * len(order)) if order else 0):
        first, last = sorted((rng.randrange(len(order)), rng.randrange(len(order))))
        if rng.random() < 0.5:
            if not clash(first - 1, last) and not clash(first, last + 1):
                order[first : last + 1] = order[first : last + 1][::-1]
            continue
        order[first], order[last] = order[last], order[first]
        if any(clash(place, place + step) for place in (first, last) for step in (-1, 1)):
            order[first], order[last] = order[last], order[first]
    return order
