"""SHT3x hygrometers (Sensirion data sheet SHT3x-DIS), in single shots without clock stretching."""

from adapters.i2c import Steps
from devices.channel import HUMIDITY, TEMPERATURE, Values, environment
from devices.chip import Chip, Slave
from devices.kit.sensirion import answers, ask, celsius, send

MEASURE_HIGH_REPEATABILITY = b"\x24\x00"
BREAK = b"\x30\x93"
SOFT_RESET = b"\x30\xa2"
READ_STATUS = b"\xf3\x2d"
CONVERSION_TIME = 0.02  # at most 15.5 ms
RESET_TIME = 0.002  # at most 1.5 ms
STATUS_TIME = 0.01  # as in Sensirion's driver


class Sht3x(Chip):
    types = ("sht3x", "sht30", "sht31", "sht35", "sht85")
    model = "SHT3x"
    manufacturer = "Sensirion"
    addresses = (0x44, 0x45)
    transfers = ((2, 0), (0, 6))
    channels = {
        "temperature": environment(TEMPERATURE, step=0.01, noise=0.1, valid=(-40, 125)),
        "humidity": environment(HUMIDITY, step=0.01, noise=0.5),
    }

    @classmethod
    def identify(cls, chip: Slave) -> bool:
        """By its status: the command for the serial number would move an output of a PCA9685."""
        return answers(chip, READ_STATUS, STATUS_TIME, 1)

    def set_up(self, outputs: Values) -> Steps[Values]:
        yield from send(self.chip, BREAK, CONVERSION_TIME)  # another program may have left it measuring
        yield from send(self.chip, SOFT_RESET, RESET_TIME)  # or heating
        yield from ask(self.chip, READ_STATUS, STATUS_TIME, 1)
        return {}

    def measure(self) -> Steps[Values]:
        yield STATUS_TIME  # the command of `check` may have just gone out
        temperature, humidity = yield from ask(self.chip, MEASURE_HIGH_REPEATABILITY, CONVERSION_TIME, 2)
        return {"temperature": celsius(temperature), "humidity": 100 * humidity / 0xFFFF}

    def check(self) -> None:
        self.chip.write(*READ_STATUS)  # it ignores a bare read, and has no settings to lose
