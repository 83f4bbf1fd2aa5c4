"""The assumptions on the I2CDriver's page, for `selftest`."""

from adapters.assumptions import NEEDS_A_SCAN, Addresses, Trial, Verdict, cannot_try, fails, holds
from adapters.i2cdriver.driver import I2cDriver

READINGS = ("voltage", "current", "temperature")


def _crc(driver: I2cDriver, addresses: Addresses) -> Verdict:
    if driver.crc_agrees():
        return holds("It moved as expected with an address and a byte that was read.")
    return fails("It moved in another way, so the driver does without it.")


def _readings(driver: I2cDriver, addresses: Addresses) -> Verdict:
    readings = driver.status().readings
    if missing := [name for name in READINGS if name not in readings]:
        return fails(f"It has no number for {' and '.join(missing)}.")
    return holds("It shows {voltage} V, {current} A and {temperature} °C.".format(**readings))


def _stop_then_start(driver: I2cDriver, addresses: Addresses) -> Verdict:
    if not addresses.vacant:
        return NEEDS_A_SCAN
    if any(driver.probe(addresses.vacant[0]) for _ in range(20)):
        return fails(f"{addresses.vacant[0]:#04x} was acknowledged, although no chip is there.")
    driver.check()
    return holds("Twenty probes in a row were all answered.")


TRIALS: list[Trial[I2cDriver]] = [
    Trial("The CRC covers addresses and data, and counts the last 64 bytes of a read twice.", _crc),
    Trial("The status line has the voltage, the current and the temperature as decimals.", _readings),
    Trial("A command may follow a STOP without a pause.", _stop_then_start),
    cannot_try(
        "A line that is held low is reported as a timeout or as lost arbitration.", "It needs a short."
    ),
    cannot_try("A capture of an idle bus sends a zero at least once a second.", "Try the monitor tool."),
]
