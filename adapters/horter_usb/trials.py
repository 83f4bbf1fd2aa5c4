"""The assumptions on the Horter modem's page, as trials."""

from adapters.assumptions import (
    NEEDS_A_CHIP,
    Addresses,
    Trial,
    Verdict,
    cannot_try,
    fails,
    holds,
    missing_chip,
    untried,
)
from adapters.horter_usb.address_order import by_chip, by_direction_bit
from adapters.horter_usb.driver import FASTEST, SLOWEST, HorterUsb
from adapters.horter_usb.lines import BUS_LINES, RELEASED

CLOCK_TOLERANCE = 1.03
"""The modem's nearest period to 350 kHz gives 357 kHz."""


def modem_call(modem: HorterUsb, addresses: Addresses) -> Verdict:
    modem.modem_call()
    return holds("It answered with its prompt.")


def speed_frame(modem: HorterUsb, addresses: Addresses) -> Verdict:
    hertz = modem.get_frequency()
    if not SLOWEST <= hertz <= FASTEST * CLOCK_TOLERANCE:
        return fails(f"The clock reads as {hertz:.0f} Hz, which the modem cannot make.")
    return holds(f"The clock reads as {hertz:.0f} Hz.")


def line_frames(modem: HorterUsb, addresses: Addresses) -> Verdict:
    for command, high in (("I2C-SET", modem.set_lines(RELEASED)), ("I2C-GET", modem.get_lines())):
        if low := BUS_LINES & ~high:
            names = " and ".join(str(line.name) for line in low)
            return fails(f"{command} shows {names} low. Check the bus side's 5 V supply and the pull-ups.")
    return holds("Both show SDA and SCL high.")


def address_order(modem: HorterUsb, addresses: Addresses) -> Verdict:
    chip = addresses.taken[0] if addresses.taken else None
    found = by_chip(modem.try_block, chip) if chip else by_direction_bit(modem.try_block)
    if found is None:
        return untried(
            "On this modem it needs a chip that answers. If there is one, leave address_order out."
        )
    if modem.address_order not in (None, found):
        return fails(f"The modem wants {found}, not {modem.address_order}. Set address_order to that.")
    return holds(f"It is {found}" + (f", which the chip at 0x{chip:02x} confirms." if chip else "."))


def data_frame(modem: HorterUsb, addresses: Addresses) -> Verdict:
    if not addresses.taken:
        return NEEDS_A_CHIP
    modem.read(addresses.taken[0], 2)
    return holds(f"Two bytes were asked of 0x{addresses.taken[0]:02x}, and two came.")


TRIALS: list[Trial[HorterUsb]] = [
    Trial("MODEM-CALL is 0x12.", modem_call),
    Trial("I2C-SPEED reads the clock's period, low byte first.", speed_frame),
    Trial("I2C-SET and I2C-GET answer with the lines' levels.", line_frames),
    Trial("I2C-DATA's address bytes are in the order that the driver uses.", address_order),
    Trial("I2C-DATA reads as many bytes as its third byte says.", data_frame),
    Trial("A missing chip gives error 0x20.", missing_chip),
    cannot_try("I2C-DATA confirms a write with 0x01.", "It would write to a chip."),
    cannot_try("A 10-bit address is shifted left like a 7-bit one.", "It needs a chip with such an address."),
]
