"""AHT20 hygrometer (Aosong data sheets AHT20 and DHT20). It has no id register.

Aosong has had two ways to initialize a chip that does not come up ready: writing three registers back, as its
sample code does, and before that a command. A chip gets the second only if the first leaves it uncalibrated.
"""

from contextlib import suppress

from adapters.errors import BusFault, DamagedReply, NoAcknowledge, SettingsLost
from adapters.i2c import Steps
from devices.channel import HUMIDITY, TEMPERATURE, Values, environment
from devices.chip import Chip
from devices.kit.readback import confirmed, expect
from devices.kit.sensirion import crc8

INITIALIZE = (0xBE, 0x08, 0x00)
TRIGGER_MEASUREMENT = (0xAC, 0x33, 0x00)
REGISTERS, WRITE_REGISTER = (0x1B, 0x1C, 0x1E), 0xB0
BUSY, READY, CALIBRATED = 0x80, 0x18, 0x08
START_UP_TIME, INITIALIZE_TIME, CONVERSION_TIME = 0.1, 0.01, 0.08
COOLING_TIME = 2.0  # measuring more often warms the chip
LOOKS = 3  # the conversion time is typical, and the data sheet names no maximum


class Aht20(Chip):
    types = ("aht20", "aht21", "aht25", "am2301b", "dht20")
    model = "AHT20"
    manufacturer = "Aosong"
    addresses = (0x38,)
    transfers = ((3, 0), (0, 7))
    channels = {  # only the AHT21 goes up to 120 °C, but nothing tells it from the others
        "temperature": environment(TEMPERATURE, step=0.01, noise=0.1, valid=(-40, 120))._replace(
            shortest_interval=COOLING_TIME
        ),
        "humidity": environment(HUMIDITY, step=0.01, noise=0.5)._replace(shortest_interval=COOLING_TIME),
    }
    _ready = CALIBRATED
    """The bits of `READY` that this chip shows until it loses power."""

    def set_up(self, outputs: Values) -> Steps[Values]:
        yield START_UP_TIME
        if self._status() != READY:
            with suppress(BusFault, NoAcknowledge):  # an older chip may refuse
                for register in REGISTERS:
                    yield from self._write_back(register)
        if not self._status() & CALIBRATED:
            self.chip.write(*INITIALIZE)
        yield INITIALIZE_TIME
        self._ready = self._status()
        if not self._ready & CALIBRATED:
            raise BusFault("the chip does not load its calibration. Check its type and power.")
        return {}

    def _status(self) -> int:
        return confirmed(lambda: self.chip.read(1)[0] & READY)

    def _write_back(self, register: int) -> Steps[None]:
        """Read twice: these replies have no CRC."""
        words = []
        for _ in range(2):
            self.chip.write(register, 0, 0)
            yield INITIALIZE_TIME
            words.append(self.chip.read(3)[1:])
            yield INITIALIZE_TIME
        if words[0] != words[1]:
            raise DamagedReply("two readings of the chip's settings disagree.")
        self.chip.write(WRITE_REGISTER | register, *words[0])
        yield INITIALIZE_TIME

    def measure(self) -> Steps[Values]:
        self.chip.write(*TRIGGER_MEASUREMENT)
        for _ in range(LOOKS):
            yield CONVERSION_TIME
            reply = self.chip.read(7)
            if not reply[0] & BUSY:
                break
        else:
            raise BusFault("the chip did not finish its measurement. Check its type and power.")
        humidity, temperature = divmod(int.from_bytes(reply[1:6], "big"), 2**20)
        if self._ready & ~reply[0] or not (humidity or temperature):
            raise SettingsLost("the chip was reset")
        if crc8(reply[:6]) != reply[6]:
            raise BusFault(f"wrong CRC from the chip at {self.chip.address:#04x}. Check its type and wiring.")
        return {"temperature": 200 * temperature / 2**20 - 50, "humidity": 100 * humidity / 2**20}

    def check(self) -> None:
        expect(lambda: self.chip.read(1)[0] & self._ready, self._ready, "calibration")
