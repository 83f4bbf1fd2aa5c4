"""The SHT4x hygrometer, without its heater."""

from devices.simulated.sensor import SensirionModel

MEASUREMENTS = {b"\xfd": 0.0069, b"\xf6": 0.0037, b"\xe0": 0.0013}


class Sht4xModel(SensirionModel):
    types = ("sht4x", "sht40", "sht41", "sht43", "sht45")
    measures = ("temperature", "humidity")

    def take(self, message: bytes) -> bool:
        if message in MEASUREMENTS:
            self.work(MEASUREMENTS[message])
            self.answer([self.temperature_ticks, (self.inputs["humidity"] + 6) * 65535 / 125])
        elif message == b"\x89":
            self.work(0.009)  # the data sheet names no time; Sensirion's driver waits 10 ms
            self.answer([0x0F3C, 0x71A2])
        else:
            return message == b"\x94"
        return True
