"""The INA226 power monitor in its continuous mode, without its alerts."""

from devices.simulated.ina219 import Ina219Model
from devices.simulated.sensor import nearest

AVERAGES = (1, 4, 16, 64, 128, 256, 512, 1024)
MICROSECONDS = (140, 204, 332, 588, 1100, 2116, 4156, 8244)


class Ina226Model(Ina219Model):
    types = ("ina226",)
    power_up = {0: 0x4127, **dict.fromkeys(range(1, 8), 0), 0xFE: 0x5449, 0xFF: 0x2260}
    writable = (0, 5, 6, 7)

    def restart(self, configuration: int) -> float:
        self.words[6] &= ~8
        cycle = MICROSECONDS[configuration >> 6 & 7] + MICROSECONDS[configuration >> 3 & 7]
        return AVERAGES[configuration >> 9 & 7] * cycle / 1e6

    def convert(self, drop: float, supply: float) -> None:
        shunt = nearest(drop * 400_000, -32768, 32767)
        bus = nearest(supply * 800, 0, 32767)
        current = int(shunt * self.words[5] / 2048)
        self.words.update(
            {1: shunt % 65536, 2: bus, 3: abs(current) * bus // 20000 % 65536, 4: current % 65536}
        )
        overflow = abs(current) > 32767 or abs(current) * bus // 20000 > 65535
        self.words[6] = self.words[6] & ~4 | 8 | 4 * overflow
