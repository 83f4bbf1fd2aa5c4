"""INA226 power monitor (TI data sheet SBOS547): an INA219 with finer steps and an id."""

from adapters.errors import BusFault, ImplausibleReading, NoAcknowledge
from adapters.i2c import Steps
from devices.channel import Values
from devices.chip import Slave
from devices.chips.ina219 import Ina219

MASK_ENABLE, MANUFACTURER_ID, DIE_ID = 0x06, 0xFE, 0xFF
TEXAS_INSTRUMENTS, INA226, SILERGY = 0x5449, 0x226, 0x190F
"""Modules that are sold as INA226 may hold Silergy's SQ52201, whose die id is 0."""
CVRF, OVF = 0x0008, 0x0004
PCF8591_ADDRESSES = range(0x48, 0x50)


class Ina226(Ina219):
    types = ("ina226",)
    model = "INA226"
    transfers = ((1, 2),) * 4

    configuration = 0x4727  # means of 64 samples of 1.1 ms, continuous
    shunt_step, bus_step, bus_shift = 2.5e-6, 1.25e-3, 0
    shunt_full_scale, bus_full_scale = 0.08192, 0x7FFF * bus_step

    @classmethod
    def identify(cls, chip: Slave) -> bool:
        """Not where a PCF8591 may be, which would take the pointer as the order to switch its output on."""
        try:
            return chip.address not in PCF8591_ADDRESSES and _is_known(*_ids(chip))
        except (BusFault, NoAcknowledge):  # another chip, which refuses the pointer
            return False

    def set_up(self, outputs: Values) -> Steps[Values]:
        maker, die = _ids(self.chip)
        if not _is_known(maker, die):
            raise BusFault(
                f"the chip at {self.chip.address:#04x} is not an INA226: its maker id is {maker:#06x} "
                f"and its die id {die:#06x}. Check type and address."
            )
        return (yield from super().set_up(outputs))

    def has_converted(self) -> bool:
        return bool(self.read_word(MASK_ENABLE) & CVRF)

    def require_measured(self, bus_word: int) -> None:
        """Its flags have a register of their own, and reading that clears the ready flag."""
        if self.read_word(MASK_ENABLE) & OVF:
            raise ImplausibleReading("the chip reports an overflow. Check the shunt and the wiring.")


def _ids(chip: Slave) -> tuple[int, int]:
    maker, die = (int.from_bytes(chip.read_register(register, 2)) for register in (MANUFACTURER_ID, DIE_ID))
    return maker, die


def _is_known(maker: int, die: int) -> bool:
    return (maker, die >> 4) in ((TEXAS_INSTRUMENTS, INA226), (SILERGY, 0))
