"""What a program is asked to do."""

from collections.abc import Sequence
from typing import NamedTuple

INPUTS, OUTPUT = range(0x20, 0x28), 0x38
"""The addresses of each adapter's PCF8574s with inputs, and of the one with outputs."""
SENSORS = range(0x48, 0x4E)
LEDS = 0x40
HARDWARE_COUNTERS = tuple(f"counter{number}" for number in range(4))
BYTE_ON_THE_BUS = 2 * 9 / 100_000
"""The seconds for an address and a byte at 100 kHz."""


class Job(NamedTuple):
    adapters: Sequence[str]
    chips: int = 0
    """Chips with eight inputs on each adapter."""
    interval: float | None = None
    """How often they are read; None for on the interrupt."""
    outputs: bool = False
    sensors: bool = False
    """LM75s that are asked for far more often than a link can carry."""
    paced: bool = True
    counters: bool = False
    """Every input is a meter that pulses once a second, and so is each of a Daubach's own counters."""
    wall_switch: bool = False
    """A button on the first adapter toggles a relay on the last, which also has eight lights that fade."""
