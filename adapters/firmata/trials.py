"""The assumptions on the Firmata page, for `selftest`."""

from adapters.assumptions import (
    NEEDS_A_CHIP,
    NEEDS_A_SCAN,
    Addresses,
    Trial,
    Verdict,
    cannot_try,
    fails,
    holds,
    untried,
)
from adapters.errors import NoAcknowledge
from adapters.firmata.driver import Firmata
from adapters.firmata.pins import Mode


def _missing_chip(driver: Firmata, addresses: Addresses) -> Verdict:
    if not addresses.vacant:
        return NEEDS_A_SCAN
    try:
        data = driver.read(addresses.vacant[0], 2)
    except NoAcknowledge:
        return holds(f"A read at {addresses.vacant[0]:#04x} was reported as failed.")
    return fails(f"A read at {addresses.vacant[0]:#04x} gave {data.hex(' ')}.")


def _longest_read(driver: Firmata, addresses: Addresses) -> Verdict:
    if not addresses.taken:
        return NEEDS_A_CHIP
    data = driver.read(addresses.taken[0], driver.limits.max_read)
    return holds(f"{len(data)} bytes came from {addresses.taken[0]:#04x}.")


def _port_report(driver: Firmata, addresses: Addresses) -> Verdict:
    return holds(f"Port 0 reads {driver.read_port(0):#04x}.")


def _analog_report(driver: Firmata, addresses: Addresses) -> Verdict:
    for pin in driver.pins:
        if pin.is_free and pin.analog is not None and Mode.ANALOG in pin.modes:
            return holds(
                f"{pin.name} reads {driver.read_analog(pin.analog)} of {1 << pin.modes[Mode.ANALOG]}."
            )
    return untried("The board has no analog input.")


TRIALS: list[Trial[Firmata]] = [
    Trial("A read from a missing chip is answered with a text.", _missing_chip),
    Trial("A read may have 32 bytes.", _longest_read),
    Trial("The board reports a port at once when it is asked to.", _port_report),
    Trial("The board reports an analog input at once when it is asked to.", _analog_report),
    cannot_try("Opening the port again does not reset the board.", "A reset would move its outputs."),
    cannot_try("The board waits without a time limit while SDA is held low.", "It needs a short."),
]
