"""Finding out which of I2C-DATA's two address bytes comes first, which our copy of the manual does not show.

A modem that takes them the other way round sees a 10-bit address, and takes a read for a write. So no frame
that is sent here can put a byte into a chip, whichever way it is read.
"""

from collections.abc import Callable
from enum import Enum, StrEnum

from adapters.errors import NoAcknowledge, Refused

SELDOM_USED = 0x15
"""Any address would do. At this one, no chip is likely to be disturbed."""


class Order(StrEnum):
    LOW_FIRST = "low_first"
    HIGH_FIRST = "high_first"

    def head(self, address: int, reading: bool) -> bytes:
        """A high byte other than zero makes it a 10-bit address."""
        return (address << 1 | reading).to_bytes(2, "little" if self is Order.LOW_FIRST else "big")


class Answer(Enum):
    ACKNOWLEDGED = 1
    NO_CHIP = 2
    REJECTED = 3
    """The modem did not take the frame."""


Ask = Callable[[bytes], Answer]
"""Sends I2C-DATA with this block."""


def by_direction_bit(ask: Ask) -> Order | None:
    """Needs no chip, but a modem that rejects either a read without a count or a write without data.

    Of the two bytes, only the one with the direction bit can make that difference.
    """

    def matters(order: Order) -> bool:
        reading, writing = (ask(order.head(SELDOM_USED, bit)) is Answer.REJECTED for bit in (True, False))
        return reading != writing

    found = [order for order in Order if matters(order)]
    return found[0] if len(found) == 1 else None


def by_chip(ask: Ask, address: int) -> Order:
    """The order in which this chip acknowledges. Raises `NoAcknowledge` if it does in neither."""
    for order in Order:
        head = order.head(address, reading=True)
        # With both direction bits set, this reads from the chip that a misread frame would write to.
        if ask(bytes(byte | 1 for byte in head) + b"\1") is Answer.ACKNOWLEDGED:
            raise Refused("a chip with a 10-bit address hides the modem's byte order. Set address_order.")
        if ask(head + b"\1") is Answer.ACKNOWLEDGED:
            return order
    # Sensirion's sensors ignore a read, but acknowledge the start of a write.
    answers = {order: ask(order.head(address, reading=False)) for order in Order}
    found = [order for order, answer in answers.items() if answer is Answer.ACKNOWLEDGED]
    if len(found) == 1:
        return found[0]
    unsure = Answer.NO_CHIP not in answers.values()
    raise NoAcknowledge(address, "if it is one that ignores reads, set address_order" if unsure else "")
