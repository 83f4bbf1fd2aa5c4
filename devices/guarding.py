"""Putting a chip behind the guard against a stuck bus."""

from adapters.guard import Guard, GuardedBus, Reads
from adapters.i2c import I2cBus
from devices.catalogue import chip_class
from devices.kit.expander import Expander
from devices.kit.multiplexer import Multiplexer

SPECIAL_READS = {
    "registers": Reads.FLAGS,
    "mcp3424": Reads.ONCE,  # a result counts as new only once, and can be all zeros
    "circuitpython": Reads.ONCE,
}
"""Chips that a read changes, or may change for all we know."""


def guarded(guard: Guard, bus: I2cBus, kind: str) -> I2cBus:
    chip = chip_class(kind)
    assert chip, "the configuration was checked"
    if issubclass(chip, Multiplexer):
        return GuardedBus(guard, bus, Reads.ECHO)
    usual = Reads.LEVELS if issubclass(chip, Expander) else Reads.MEASUREMENTS
    return GuardedBus(guard, bus, SPECIAL_READS.get(chip.types[0], usual))


def let_go_when_stuck(guard: Guard, multiplexer: Multiplexer) -> None:
    """The fault may be on a branch, which must not be connected when the bus next comes free."""

    def let_go() -> None:
        multiplexer.forget()
        multiplexer.disconnect()

    guard.ways_out.append(let_go)
