"""The assumptions on the LAN converter's page, as trials."""

from adapters.assumptions import (
    NEEDS_A_CHIP,
    Addresses,
    Trial,
    Verdict,
    cannot_try,
    fails,
    holds,
    missing_chip,
    readable_chip,
    untried,
)
from adapters.coptonix_lan.driver import CoptonixLan
from adapters.coptonix_lan.session import MARKERS
from adapters.errors import Refused


def good_status(converter: CoptonixLan, addresses: Addresses) -> Verdict:
    if (chip := readable_chip(converter, addresses)) is None:
        return NEEDS_A_CHIP
    converter.read(chip, 2)
    return holds(f"It did for one byte and for two from 0x{chip:02x}.")


def error_packet(converter: CoptonixLan, addresses: Addresses) -> Verdict:
    try:
        converter.ask_memory_protection()
    except Refused:
        converter.get_mode()
        return holds("A question that needs PROG mode was denied.")
    return fails("A question that needs PROG mode was answered in another mode.")


def marker(converter: CoptonixLan, addresses: Addresses) -> Verdict:
    for count in (1, MARKERS):
        converter.read_memory_block(0, count)
    return holds(f"1 and {MARKERS} bytes came as asked.")


def dhcp_bit(converter: CoptonixLan, addresses: Addresses) -> Verdict:
    state = "on" if converter.get_net_config().dhcp else "off"
    return untried(f"DHCP reads as {state}. Only you can tell whether that is so.")


def udp_replies(converter: CoptonixLan, addresses: Addresses) -> Verdict:
    if converter.link.medium != "udp":
        return untried("It needs protocol=udp.")
    for _ in range(2):  # the second of two like requests leaves from a new port
        converter.get_mode()
    return holds("Two ports each got their reply.")


TRIALS: list[Trial[CoptonixLan]] = [
    Trial("A good read gives a wStatus that counts as success.", good_status),
    Trial("A missing chip gives a wStatus with 06 or 0B.", missing_chip),
    Trial("An error packet is FF FE, in either byte order.", error_packet),
    Trial("The start of the memory can be read, to get back in step.", marker),
    Trial("In GET NET CONFIG, a DHCP bit of 0 is on.", dhcp_bit),
    Trial("Over UDP, replies go to the port that asked.", udp_replies),
    cannot_try("A good write gives a wStatus that counts as success.", "It would write to a chip."),
    cannot_try("SAVE and RESET SETTINGS answer with 4 or 5 bytes.", "It would write EEPROM."),
    cannot_try("A memory write fails only by write protection.", "It would write EEPROM."),
    cannot_try("REINIT restarts in the saved mode.", "It would restart the converter."),
    cannot_try("Clock stretching works.", "It needs a chip that is told to measure."),
]
