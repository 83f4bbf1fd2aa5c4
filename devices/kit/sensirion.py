"""The framing that Sensirion's sensors share: a command, a pause, then words that each carry a CRC."""

from adapters.errors import BusFault, NoAcknowledge
from adapters.i2c import Steps, finish
from devices.chip import Slave


def crc8(data: bytes) -> int:
    """Polynomial 0x31 from 0xFF, which Aosong uses too."""
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ 0x131 if crc & 0x80 else crc << 1
    return crc


def with_word(command: bytes, word: int) -> bytes:
    data = word.to_bytes(2, "big")
    return command + data + bytes([crc8(data)])


def send(chip: Slave, command: bytes, duration: float) -> Steps[None]:
    """Send a command and wait until it is done.

    A busy chip ignores its address. It may be busy with this very command, if the link lost the
    acknowledgement and the caller is trying again.
    """
    try:
        chip.write(*command)
    except NoAcknowledge:
        yield duration
        chip.write(*command)
    yield duration


def ask(chip: Slave, command: bytes, duration: float, count: int) -> Steps[list[int]]:
    """The `count` words with which the chip answers a command."""
    yield from send(chip, command, duration)
    try:
        reply = chip.read(3 * count)
    except NoAcknowledge:
        raise BusFault(
            f"the chip at {chip.address:#04x} took a command but has no result. Check its power."
        ) from None
    groups = [reply[start : start + 3] for start in range(0, len(reply), 3)]
    if any(map(crc8, groups)):  # data followed by its own CRC leaves zero
        raise BusFault(f"wrong CRC from the chip at {chip.address:#04x}. Check its type and wiring.")
    return [int.from_bytes(group[:2], "big") for group in groups]


def answers(chip: Slave, command: bytes, duration: float, count: int) -> bool:
    """Whether the chip answers a command with the right CRCs. For tools: it sleeps."""
    try:
        finish(ask(chip, command, duration, count))
    except (BusFault, NoAcknowledge):
        return False
    return True


def celsius(word: int) -> float:
    return -45 + 175 * word / 0xFFFF
