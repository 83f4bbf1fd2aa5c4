"""SHT4x hygrometers (Sensirion data sheet SHT4x)."""

from adapters.i2c import Steps
from devices.channel import HUMIDITY, TEMPERATURE, Values, environment
from devices.chip import Chip, Slave
from devices.kit.sensirion import answers, ask, celsius

MEASURE_HIGH_PRECISION = b"\xfd"
READ_SERIAL_NUMBER = b"\x89"
CONVERSION_TIME = 0.01  # at most 8.3 ms
SERIAL_NUMBER_TIME = 0.01  # as in Sensirion's driver


class Sht4x(Chip):
    types = ("sht4x", "sht40", "sht41", "sht43", "sht45")
    model = "SHT4x"
    manufacturer = "Sensirion"
    addresses = (0x44, 0x45, 0x46)
    transfers = ((1, 0), (0, 6))
    channels = {
        "temperature": environment(TEMPERATURE, step=0.01, noise=0.1, valid=(-40, 125)),
        "humidity": environment(HUMIDITY, step=0.01, noise=0.5),
    }

    @classmethod
    def identify(cls, chip: Slave) -> bool:
        return answers(chip, READ_SERIAL_NUMBER, SERIAL_NUMBER_TIME, 2)

    def set_up(self, outputs: Values) -> Steps[Values]:
        yield from ask(self.chip, READ_SERIAL_NUMBER, SERIAL_NUMBER_TIME, 2)
        return {}

    def measure(self) -> Steps[Values]:
        yield SERIAL_NUMBER_TIME  # the command of `check` may have just gone out
        temperature, word = yield from ask(self.chip, MEASURE_HIGH_PRECISION, CONVERSION_TIME, 2)
        humidity = -6 + 125 * word / 0xFFFF
        return {"temperature": celsius(temperature), "humidity": min(max(humidity, 0.0), 100.0)}

    def check(self) -> None:
        self.chip.write(*READ_SERIAL_NUMBER)  # it ignores a bare read, and has no settings to lose
