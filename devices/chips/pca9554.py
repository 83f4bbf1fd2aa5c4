"""PCA9554 and PCA9555 port expanders (NXP data sheets PCA9554_9554A and PCA9555, TI SCPS131)."""

from collections.abc import Collection
from typing import ClassVar

from devices.channel import digital_pin
from devices.kit.expander import RegisterExpander

PIN = digital_pin(pullup=True, power_up=True)  # an input, which its fixed 100 kΩ pulls high


class Pca9554(RegisterExpander):
    types: ClassVar[tuple[str, ...]] = ("pca9554", "pca9554a", "tca9554")
    model = "PCA9554"
    manufacturer = "NXP"
    addresses: ClassVar[Collection[int]] = (*range(0x20, 0x28), *range(0x38, 0x40))
    channels = {f"p{bit}": PIN for bit in range(8)}
    pins_register, latch_register, polarity_register, direction_register = 0, 1, 2, 3

    def read_pins(self) -> int:
        pins = super().read_pins()
        if self.settings["interrupt"]:
            # TI's erratum: while the pointer rests on register 0, reading any other chip clears INT.
            self.chip.write(self.latch_register)
        return pins

    def pins_request(self) -> tuple[bytes, int] | None:
        return None if self.settings["interrupt"] else super().pins_request()

    def pins_cost(self) -> float:
        return super().pins_cost() + (self.chip.cost((1, 0)) if self.settings["interrupt"] else 0)


class Pca9555(Pca9554):
    types = ("pca9555", "tca9555")
    model = "PCA9555"
    addresses = range(0x20, 0x28)
    channels = {f"p{bit}": PIN for bit in range(16)}
    pins_register, latch_register, polarity_register, direction_register = 0, 2, 4, 6
