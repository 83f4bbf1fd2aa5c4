"""BME280 (Bosch data sheet BST-BME280-DS002): a BMP280 with a hygrometer."""

import struct

from devices.channel import HUMIDITY, Values, environment
from devices.chips.bmp280 import Bmp280

DIG_H1, DIG_H2, CTRL_HUM = 0xA1, 0xE1, 0xF2
ONE_SAMPLE = 0b001


class Bme280(Bmp280):
    types = ("bme280",)
    model = "BME280"
    channels = {**Bmp280.channels, "humidity": environment(HUMIDITY, step=0.01, noise=0.5)}

    def prepare(self) -> None:
        super().prepare()
        (h1,) = self.read_trimming(DIG_H1, 1)
        h2, h3, h4, nibbles, h5, h6 = struct.unpack("<hBbBbb", self.read_trimming(DIG_H2, 7))
        self._dig_h = (h1, h2, h3, h4 << 4 | nibbles & 0x0F, h5 << 4 | nibbles >> 4, h6)
        self.chip.write(CTRL_HUM, ONE_SAMPLE)

    def counts(self, data: bytes) -> dict[str, int]:
        return {**super().counts(data), "humidity": int.from_bytes(data[6:]) << 4}

    def compensate(self, data: bytes, t_fine: float) -> Values:
        h1, h2, h3, h4, h5, h6 = self._dig_h
        t = t_fine - 76800
        h = int.from_bytes(data[6:], "big") - h4 * 64 - h5 * t / 2**14
        # As in the data sheet. Bosch's library applies h3 a second time, but only in floating point.
        h *= h2 / 2**16 * (1 + h6 * t / 2**26 * (1 + h3 * t / 2**26))
        humidity = h * (1 - h1 * h / 2**19)
        return {**super().compensate(data, t_fine), "humidity": min(max(humidity, 0.0), 100.0)}
