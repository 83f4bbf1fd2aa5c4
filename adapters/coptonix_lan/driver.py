"""The Coptonix LAN I²C Converter MS over TCP or UDP (Interface Manual TCP / UDP I2C, revision 1.04)."""

import logging
import re
import struct
from enum import IntEnum
from typing import NoReturn

import voluptuous as vol

from adapters.coptonix_lan.clock import (
    BASE_CLOCK,
    FACTORY_CLOCK,
    LONGEST_HALF,
    SHORTEST_HALF,
    Clock,
    Mark,
    challenge_to,
    even_clock,
    mark_on,
    marked_clock,
)
from adapters.coptonix_lan.frames import LARGEST_BLOCK, SUCCESS, Command, Mode, failure
from adapters.coptonix_lan.setup import ConverterSetup, slave_address_byte
from adapters.errors import Refused, SettingsLost
from adapters.i2c import Limits
from adapters.links.link import Link
from adapters.links.socket_link import SocketLink
from adapters.options import Address, Choice, Frequency, Integer, Settings, Text, quote

log = logging.getLogger("i2c2mqtt")

FACTORY_PORTS = {"tcp": 5000, "udp": 3000}
ROUND_TRIP = 0.001
"""An estimate for a wired LAN and the converter's own work."""
BITS_PER_BYTE = 9
ADDRESSES_SCANNED = 127
TIME_TO_ANSWER = 10.0
"""For the bridge that has the converter, which may have to connect again first."""


class IrqMode(IntEnum):
    OFF = 0
    FALLING = 1
    RISING = 2


class Host(Text):
    def __call__(self, value: object) -> str:
        host = super().__call__(value)
        if re.search(r"[\s/@]|\.\.|^\.", host) or host.count(":") == 1:
            raise vol.Invalid(f"{quote(host)} is not a host. Write a name or an IP address, without a port.")
        return host


class CoptonixLan(ConverterSetup):
    model = "LAN I2C Converter MS"
    manufacturer = "Coptonix"
    place = ("host", "port")
    options = {
        vol.Required("host", description="The converter's host name or IP address."): Host(),
        vol.Optional("port", description="Its port: by default 5000 for TCP and 3000 for UDP."): Integer(
            1, 0xFFFF
        ),
        vol.Optional("protocol", default="tcp", description="UDP can lose interrupts; TCP cannot."): Choice(
            *FACTORY_PORTS
        ),
        vol.Optional("frequency", default="100kHz", description="The I²C clock."): Frequency("500Hz", "1MHz"),
        vol.Optional(
            "irq_edge", default="falling", description="The edge on the IRQ input that is an interrupt."
        ): Choice("falling", "rising"),
        vol.Optional(
            "mode", default="master", description="As a slave, the converter answers another I²C master."
        ): Choice("master", "slave"),
        vol.Optional(
            "slave_address", description="The converter's own address with `mode: slave`."
        ): Address(),
    }
    limits = Limits(LARGEST_BLOCK, LARGEST_BLOCK, repeated_start=True, clock_stretching=True)

    def __init__(self, link: Link, settings: Settings) -> None:
        super().__init__(link, settings)
        self._frequency: float = settings["frequency"]
        self._clock = FACTORY_CLOCK
        self._irq_mode = IrqMode.OFF
        self._found: tuple[Mode, int, bool, Clock] | None = None
        self._mark: Mark | None = None
        """None until `start` has marked the clock."""
        self._sent: Clock | None = None
        """The last clock that we asked for, even if no reply came."""
        self._challenge: Clock | None = None
        """While another bridge has the converter: the clock that it will replace if it is still there."""

    @classmethod
    def live_link(cls, settings: Settings) -> Link:
        protocol = settings["protocol"]
        port = settings.get("port", FACTORY_PORTS[protocol])
        return SocketLink(settings["host"], port, udp=protocol == "udp", listens=True)

    # Life cycle

    def start(self) -> None:
        slave = self.settings["mode"] == "slave"
        if slave and "slave_address" not in self.settings:
            raise Refused("slave mode needs an address. Add slave_address.")
        self._session.begin()
        mode, address, general_call = self.get_whole_mode()
        if slave:
            self._found = self._found or (mode, address, general_call, FACTORY_CLOCK)
            self.set_mode(Mode.SLAVE, self.settings["slave_address"], general_call)
            return
        self.set_mode(Mode.MASTER, address, general_call)
        clock = self.get_clock()
        self._found = self._found or (mode, address, general_call, clock)
        if self.keeps_frequency:
            self._clock, self._frequency = clock, BASE_CLOCK / sum(clock)
        else:
            self._claim(clock)
        if self._irq_mode:
            self.set_irq_mode(self._irq_mode)

    def check(self) -> None:
        if self._session.mode is Mode.SLAVE:
            unchanged = self.get_mode() == (Mode.SLAVE, self._slave_address)
        else:
            clock = self.get_clock()
            unchanged = clock == self._clock or self._meet_other_program(clock)
        if not unchanged:
            raise SettingsLost(f"{self.link.name} has lost its settings. Did it lose power?")
        if self._irq_mode and self._session.mode is Mode.MASTER:
            # It cannot be read back, and a reset goes unseen if another program has saved our clock.
            self.set_irq_mode(self._irq_mode)

    def info(self) -> dict[str, object]:
        mode, address, general_call = self.get_whole_mode()
        info: dict[str, object] = {"mode": mode.name.lower()}
        if mode is Mode.MASTER:
            info["frequency"] = round(self.get_frequency())
        if mode is Mode.SLAVE:
            info["slave_address"] = f"0x{address:02x}"
            info["general_call"] = general_call
        return info | self.get_net_config()._asdict()

    def release(self) -> None:
        if self._found is None:
            return
        mode, address, general_call, clock = self._found
        if self._session.mode is Mode.MASTER and self.settings["mode"] == "master":
            self.set_clock(*clock)
            if self._irq_mode:
                self.set_irq_mode(IrqMode.OFF)
        self.set_mode(Mode.SLAVE if mode is Mode.SLAVE else Mode.MASTER, address, general_call)

    # Other programs

    def _claim(self, clock: Clock) -> None:
        mark = mark_on(clock, self._frequency)
        if self._challenge not in (None, clock) and mark:
            self._give_way(clock)
        self._challenge = None
        if not self._meet_other_program(clock):
            ours = self._mark and clock in (self._clock, self._sent)
            self._mark = Mark.SECOND if mark is (Mark.SECOND if ours else Mark.FIRST) else Mark.FIRST
            self.set_frequency(self._frequency)

    def _meet_other_program(self, clock: Clock) -> bool:
        """Whether one has marked the clock since we did. The one that was there first keeps the converter."""
        mark = mark_on(clock, self._frequency)
        if not (mark and self._mark) or clock in (self._clock, self._sent):
            return False
        if mark is Mark.TAKEN and self._mark is not Mark.TAKEN:
            self._give_way(clock)
        if self._mark is not Mark.TAKEN:
            log.warning("another bridge or tool uses %s too. Is i2c2mqtt running twice?", self.link.name)
        self._mark = Mark.TAKEN
        self.set_frequency(self._frequency)
        return True

    def _give_way(self, clock: Clock) -> NoReturn:
        self._mark, self._challenge = None, challenge_to(clock)
        self._exchange(Command.SET_I2C_FREQUENCY, struct.pack("<HH", *self._challenge), echo=4)
        cause = f"{self.link.name} is in use by another bridge. Is i2c2mqtt already running?"
        self.link.stay_away(TIME_TO_ANSWER, cause)

    # Master mode

    def cost(self, write: int, read: int) -> float:
        return ROUND_TRIP + (write + read + bool(write) + bool(read)) * BITS_PER_BYTE / self._frequency

    def check_limits(self, address: int, write: int, read: int) -> None:
        super().check_limits(address, write, read)
        if address == 0:
            raise Refused("this adapter cannot send to the general call address 0x00.")

    def _transfer(self, address: int, write: bytes, read: int) -> bytes:
        if not write:
            command, sizes = Command.READ_I2C, struct.pack("<BxH", address << 1, read)
        elif not read:
            command, sizes = Command.WRITE_I2C, struct.pack("<BxH", address << 1, len(write))
        else:
            command, sizes = Command.WRITE_READ_I2C, struct.pack("<BxHH", address << 1, len(write), read)
        body = self._exchange(command, sizes + write, 1, self.cost(len(write), read))
        status, size = struct.unpack_from("<HH", body, 2)
        if status not in SUCCESS:
            raise failure(status, address, bool(write))
        if size != (read or len(write)) or len(body) != 6 + read:
            raise self._session.damaged(command)
        return body[6:]

    def probe(self, address: int) -> bool:
        self.check_limits(address, 0, 0)
        connected = self._exchange(Command.CHECK_SLAVE_ADDRESS, bytes([address << 1]), 1, self.cost(0, 1))[1]
        if connected > 1:
            raise self._session.damaged(Command.CHECK_SLAVE_ADDRESS)
        return bool(connected)

    def scan_bus(self) -> list[int]:
        """The converter's own scan. Unlike `scan` it holds the link throughout and tries every address."""
        count, *found = self._exchange(Command.SCAN_I2C_BUS, busy=ADDRESSES_SCANNED * self.cost(0, 1))
        if count != len(found):
            raise self._session.damaged(Command.SCAN_I2C_BUS)
        return [address >> 1 for address in found]

    def set_frequency(self, hertz: float) -> None:
        """Set the clock, with our mark on it: `check` sees a reset by that."""
        if not 500 <= hertz <= 1_000_000:
            raise Refused(f"this adapter's clock runs at 500 Hz to 1 MHz, not {hertz:g} Hz.")
        self.set_clock(*marked_clock(hertz, self._mark or Mark.FIRST))
        self._frequency = hertz

    def get_frequency(self) -> float:
        return BASE_CLOCK / sum(self.get_clock())

    def set_clock(self, high: int, low: int) -> None:
        """SCL's high and low time, in ticks of 60 MHz."""
        if min(high, low) < SHORTEST_HALF or max(high, low) > LONGEST_HALF:
            raise Refused(f"SCL's high and low time take {SHORTEST_HALF} to {LONGEST_HALF} ticks each.")
        self._sent = high, low
        self._exchange(Command.SET_I2C_FREQUENCY, struct.pack("<HH", high, low), echo=4)
        self._clock, self._frequency = (high, low), BASE_CLOCK / (high + low)

    def get_clock(self) -> tuple[int, int]:
        high, low = struct.unpack("<HH", self._exchange(Command.GET_I2C_FREQUENCY))
        if min(high, low) < SHORTEST_HALF or max(high, low) > LONGEST_HALF:
            raise self._session.damaged(Command.GET_I2C_FREQUENCY)
        return high, low

    def set_irq_mode(self, mode: IrqMode | None = None) -> None:
        """Have an edge, by default that of the option `irq_edge`, call `on_interrupt`."""
        if mode is None:
            mode = IrqMode[self.settings["irq_edge"].upper()]
        self._exchange(Command.SET_IRQ_MODE, bytes([mode]), echo=1)
        self._irq_mode = mode

    # Slave mode

    def set_slave_address(self, address: int, general_call: bool = False) -> None:
        self._exchange(Command.SET_SLAVE_ADDRESS, bytes([slave_address_byte(address, general_call)]), echo=1)
        self._slave_address = address

    def write_slave_buffer(self, data: bytes, interrupt: bool = False) -> None:
        """Set what the master reads next, and with `interrupt` tell it so."""
        if not 1 <= len(data) <= LARGEST_BLOCK:
            raise Refused(f"the slave buffer takes 1 to {LARGEST_BLOCK} bytes, not {len(data)}.")
        self._exchange(Command.WRITE_SLAVE_BUFFER, struct.pack("<?xH", interrupt, len(data)) + data, echo=4)

    # Stored settings

    def save_settings(self) -> None:
        """Store the mode, slave address and clock for the next power-up. This writes EEPROM."""
        if self._session.mode is Mode.PROG:
            raise Refused("the converter would power up in PROG mode. Leave that mode before saving.")
        if self._session.mode is Mode.SLAVE:
            self._store(Command.SAVE_SETTINGS)
            return
        clock, frequency = self._clock, self._frequency
        marked = clock == marked_clock(frequency, self._mark or Mark.FIRST)
        self.set_clock(*(even_clock(frequency) if marked else clock))
        self._store(Command.SAVE_SETTINGS)
        self.set_clock(*clock)
        self._frequency = frequency

    def reset_settings(self) -> None:
        """Go back to the factory's master mode, slave address and 100 kHz, at power-up too."""
        self._store(Command.RESET_SETTINGS)  # which only loads them
        self._session.mode = Mode.MASTER
        self._clock, self._frequency = FACTORY_CLOCK, BASE_CLOCK / sum(FACTORY_CLOCK)
        self._store(Command.SAVE_SETTINGS)

    def factory_reset(self) -> None:
        """Reset all but the MAC address and the memory, and restart the converter, which closes the link."""
        self.reset_settings()
        with self.programming():
            self.load_factory_settings()
            self.reinit()

    def _store(self, command: Command) -> None:
        for result in self._exchange(command):
            self._require(command, result)
        self._found = None  # the caller wants these settings to last


DRIVER = CoptonixLan
