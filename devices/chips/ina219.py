"""INA219 power monitor (TI data sheet SBOS448). It has no id register.

Current and power are worked out here from the two voltages. That needs no calibration register, cannot
overflow, and keeps the sign of the power.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import voluptuous as vol

from adapters.errors import BusFault, ImplausibleReading, SettingsLost
from adapters.i2c import Steps
from adapters.options import Number, Settings
from devices.channel import CURRENT, POWER, VOLTAGE, Channel, Values, analog_in
from devices.chip import Chip

CONFIGURATION, SHUNT_VOLTAGE, BUS_VOLTAGE, CALIBRATION = 0x00, 0x01, 0x02, 0x05
CNVR, OVF = 0x0002, 0x0001
CONVERSION_TIME = 0.17  # both voltages with their averaging, and a tenth more for the chip's clock
NOISE_IN_STEPS = 5
TYPICAL_SUPPLY = 12  # volts, to turn the current's noise into the power's


class Ina219(Chip):
    types: ClassVar[tuple[str, ...]] = ("ina219", "ina220")
    model = "INA219"
    manufacturer = "Texas Instruments"
    addresses = range(0x40, 0x50)
    transfers: ClassVar[Sequence[tuple[int, int]]] = ((1, 2),) * 3
    options = {
        vol.Optional("shunt", default=0.1, description="The shunt's resistance in ohms."): Number(1e-5, 1e3)
    }

    configuration = 0x3FFF  # 32 V, ±320 mV, means of 128 samples, continuous
    shunt_step, bus_step, bus_shift = 10e-6, 4e-3, 3
    shunt_full_scale, bus_full_scale = 0.32, 32.0

    @classmethod
    def channels_for(cls, settings: Settings) -> Mapping[str, Channel]:
        current_step = cls.shunt_step / settings["shunt"]
        channels = {
            name: analog_in(quantity, step, NOISE_IN_STEPS * step)
            for name, quantity, step in (
                ("voltage", VOLTAGE, cls.bus_step),
                ("current", CURRENT, current_step),
                ("power", POWER, current_step * TYPICAL_SUPPLY),
                ("shunt_voltage", VOLTAGE, cls.shunt_step),
            )
        }
        drops = (-cls.shunt_full_scale, cls.shunt_full_scale)
        return channels | {
            "voltage": channels["voltage"]._replace(valid=(0, cls.bus_full_scale)),
            "shunt_voltage": channels["shunt_voltage"]._replace(default=None, valid=drops),
        }

    def set_up(self, outputs: Values) -> Steps[Values]:
        self.chip.write(
            CALIBRATION, 0, 0
        )  # one that another program left could make the chip's sums overflow
        self.chip.write(CONFIGURATION, *self.configuration.to_bytes(2, "big"))
        yield CONVERSION_TIME
        if self.read_word(CONFIGURATION) != self.configuration or not self.has_converted():
            raise BusFault(f"the chip does not measure as an {self.model} does. Check type and address.")
        return {}

    def has_converted(self) -> bool:
        return bool(self.read_word(BUS_VOLTAGE) & CNVR)

    def measure(self) -> Values:
        drop = self.read_word(SHUNT_VOLTAGE, signed=True) * self.shunt_step
        word = self.read_word(BUS_VOLTAGE)
        self.check()
        self.require_measured(word)
        voltage = (word >> self.bus_shift) * self.bus_step
        current = drop / self.settings["shunt"]
        values = {"voltage": voltage, "current": current, "power": voltage * current, "shunt_voltage": drop}
        self.require_valid(values)  # also those that only go into the others
        return {name: values[name] for name in self.uses}

    def require_measured(self, bus_word: int) -> None:
        """The ready flag stays, since only reading the power register or a set-up would clear it."""
        if bus_word & OVF:
            raise ImplausibleReading("the chip reports an overflow. Check the shunt and the wiring.")
        if not bus_word & CNVR:
            raise ImplausibleReading("the chip has no finished conversion. Check its power.")

    def check(self) -> None:
        if self.read_word(CONFIGURATION) != self.configuration:
            raise SettingsLost("the chip's configuration is gone")

    def read_word(self, register: int, signed: bool = False) -> int:
        return int.from_bytes(self.chip.read_register(register, 2), "big", signed=signed)
