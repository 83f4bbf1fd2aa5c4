"""Reading a chip's own state over a link that may have no checksum."""

from collections.abc import Callable
from typing import TypeVar

from adapters.errors import DamagedReply, SettingsLost

T = TypeVar("T")


def confirmed(read: Callable[[], T]) -> T:
    """Read twice what is going to be written back, where one flipped bit would move a pin."""
    found = read()
    if read() != found:
        raise DamagedReply("two readings of the chip's settings disagree.")
    return found


def expect(read: Callable[[], T], wanted: T, what: str) -> None:
    """Raise `SettingsLost` unless the chip holds `wanted`. One damaged reading does not count."""
    if read() != wanted and read() != wanted:
        raise SettingsLost(f"the chip has lost its {what}. Check its power supply.")
