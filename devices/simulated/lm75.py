"""The LM75 and LM75B thermometers."""

import math
from typing import ClassVar

from devices.simulated.sensor import WordModel, nearest

UNDEFINED = 0x8000  # NXP names no temperature for the time before the first conversion


class Lm75Model(WordModel):
    types: ClassVar[tuple[str, ...]] = ("lm75", "lm75a")
    measures = ("temperature",)
    power_up = {0: UNDEFINED, 1: 0, 2: 75 << 8, 3: 80 << 8}
    writable = (1, 2, 3)
    narrow = (1,)
    fraction_bits = 1
    needs_rest = False
    """True for TI's and ST's chips, which finish no conversion while they are read too often."""
    _read_at = -math.inf

    def reply(self) -> bytes:
        self._read_at = self.clock()
        return super().reply()

    def catch_up(self) -> None:
        if self.needs_rest and self.clock() - self._read_at < 0.29:
            return
        if self.age >= 0.1 and not self.words[1] & 1:
            steps = 1 << self.fraction_bits
            count = nearest(self.inputs["temperature"] * steps, -128 * steps, 128 * steps - 1)
            self.words[0] = count * 256 // steps % 65536


class Lm75bModel(Lm75Model):
    types = ("lm75b",)
    fraction_bits = 3
