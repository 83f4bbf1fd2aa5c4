"""The SHT3x hygrometer's single shots, heater and status."""

from devices.simulated.sensor import SensirionModel

SINGLE_SHOTS = {0x2400: 0.0125, 0x240B: 0.0045, 0x2416: 0.0025}


class Sht3xModel(SensirionModel):
    types = ("sht3x", "sht30", "sht31", "sht35", "sht85")
    measures = ("temperature", "humidity")

    def reset(self) -> None:
        super().reset()
        self.heater = False

    def take(self, message: bytes) -> bool:
        if len(message) != 2:
            return len(message) < 2
        command = int.from_bytes(message, "big")
        if command in SINGLE_SHOTS:
            self.work(SINGLE_SHOTS[command])
            self.answer([self.temperature_ticks, self.inputs["humidity"] * 655.35])
        elif command == 0x30A2:
            self.reset()
            self.work(0.0005)
        elif command in (0x306D, 0x3066):
            self.heater = command == 0x306D
        elif command == 0xF32D:
            self.work(0.009)  # the data sheet names no time; Sensirion's driver waits 10 ms
            self.answer([0x8010 | self.heater << 13])
        elif command == 0x3780:
            self.answer([0x0A1B, 0x2C3D])
        else:
            return command in (0x3093, 0x3041)
        return True
