"""The LAN converter's clock, and the mark that a driver leaves on it.

A driver makes SCL's low time a few ticks longer than even, and its high time as many shorter. No chip notices
those 50 ns, and the converter never powers up with them. The clock is also the only setting that two programs
can both write and read without wearing anything out, so the mark is how they learn of each other.
"""

import math
from enum import IntEnum

BASE_CLOCK = 60_000_000
SHORTEST_HALF, LONGEST_HALF = 0x001E, 0xEA60
"""The limits of SCL's high and low time, in ticks of the base clock."""

Clock = tuple[int, int]
FACTORY_CLOCK = (0x012C, 0x012C)


class Mark(IntEnum):
    """Ticks by which a clock is uneven. A newcomer takes FIRST or SECOND, whichever is not there."""

    FIRST = 1
    SECOND = 2
    TAKEN = 3
    """The answer of a program that was there before."""


def even_clock(hertz: float) -> Clock:
    ticks = math.ceil(round(BASE_CLOCK / hertz, 6))
    return ticks // 2, ticks - ticks // 2


def marked_clock(hertz: float, mark: Mark) -> Clock:
    high, low = even_clock(hertz)
    return max(high - mark, SHORTEST_HALF), min(low + mark, LONGEST_HALF)


def mark_on(clock: Clock, hertz: float) -> Mark | None:
    """`hertz` is tried first: at the ends of the range only one half can move, which blurs the marks."""
    high, low = clock
    exact = [mark for mark in Mark if clock == marked_clock(hertz, mark)]
    return next(iter(exact or [mark for mark in Mark if mark == (low - high) // 2]), None)


def challenge_to(clock: Clock) -> Clock:
    """The same speed, with a newcomer's mark."""
    first, second = (marked_clock(BASE_CLOCK / sum(clock), mark) for mark in (Mark.FIRST, Mark.SECOND))
    return second if first == clock else first
