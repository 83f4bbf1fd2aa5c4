"""The modem's three lines, and what their levels tell."""

from enum import IntFlag
from typing import NamedTuple

NO_SUPPLY = "SDA and SCL are both low. Connect the bus side's own 5 V supply, and check the pull-ups."


class Lines(IntFlag):
    """The lines that are high."""

    SDA = 1
    SCL = 2
    INT = 4


BUS_LINES = Lines.SDA | Lines.SCL
RELEASED = BUS_LINES | Lines.INT


class LineTest(NamedTuple):
    levels: dict[str, bool]
    """Whether `sda`, `scl` and `int` are high while the modem releases them."""
    problems: list[str]
    """One sentence for each fault. A low INT is none: a chip may be asking to be read."""


def levels(high: Lines) -> dict[str, bool]:
    return {str(line.name).lower(): line in high for line in Lines}


def stuck(high: Lines) -> list[str]:
    if not high & BUS_LINES:
        return [NO_SUPPLY]
    return [
        f"{line.name} is stuck low. Look for a short to ground, or power-cycle the chip that holds it."
        for line in BUS_LINES & ~high
    ]
