"""The Coptonix LAN converter's firmware. Its network settings are only data: no socket ever uses them."""

import time
from collections.abc import Callable

from adapters.options import Settings
from adapters.simulated.firmware import Firmware
from adapters.simulated.part import WORLD

MASTER, SLAVE, PROG = 1, 2, 3
GROUP_MODES = {0x00: None, 0x10: PROG, 0x20: MASTER, 0x30: SLAVE}
UNKNOWN_COMMAND, DENIED, UNKNOWN_MODE = b"\xff\xfd", b"\xff\xfe", b"\xff\xff"
OK, FAILED = b"\x01", b"\x00"
REQUEST_PATIENCE = 0.1
"""Seconds after which half a request is dropped."""
RESTART_SECONDS = 0.2

FACTORY_NETWORK = {
    "gateway": bytes([1, 1, 168, 192]),
    "subnet_mask": bytes([0, 255, 255, 255]),
    "mac": bytes(6),
    "ip": bytes([100, 1, 168, 192]),
    "tcp_port": b"\x88\x13",
    "udp_port": b"\xb8\x0b",
}
"""As on the wire, in the order of their SET commands."""

# Two state codes each, the earlier in the high byte. Which good steps a real converter names is unknown.
WRITTEN, READ = 0x0507, 0x0D0E
NO_CHIP_TO_WRITE, NO_CHIP_TO_READ, DATA_REFUSED, TIMED_OUT = 0x0306, 0x090B, 0x0508, 0x0110


def word(data: bytes, at: int = 0) -> int:
    return int.from_bytes(data[at : at + 2], "little")


def words(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(2, "little") for number in numbers)


class BadRequest(Exception):
    """Carries the error reply."""


class LanConverter(Firmware):
    """The input is `irq`. In slave mode, `master_writes` and `master_reads` play the other master."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.memory = bytearray(b"\xff" * 0x2000)
        self.protected = False
        self.network = FACTORY_NETWORK | {"mac": bytes.fromhex("0050c2000001")}
        self.dhcp = 0
        """As SET DHCP takes it."""
        self.saved = (MASTER, 0, (300, 300))
        """The mode, slave address byte and clock at power-up."""
        self.restarts: list[dict[str, bytes]] = []
        """The network settings at each REINIT."""
        self._handlers = self._commands()
        self.bus.on_change = self.on_change = self._watch_line
        self.reset()

    def reset(self) -> None:
        self.mode, self.slave_address, clock = self.saved
        self._set_clock(*clock)
        self.irq_mode = 0
        self.slave_buffer = b""
        self.drive("slave_interrupt", False)
        self._line = self._line_level()
        self._pending = b""
        self._heard = 0.0

    # The outside world

    def master_writes(self, address: int, data: bytes) -> bool:
        """Returns whether the converter acknowledged."""
        with WORLD:
            general_call = address == 0 and bool(self.slave_address & 1)
            heard = self._is_slave_at(address) or (general_call and self.mode == SLAVE)
            if heard:
                self._packet(b"\x30\x82", words(len(data)) + data)
            return heard

    def master_reads(self, address: int, count: int) -> bytes | None:
        with WORLD:
            if not self._is_slave_at(address):
                return None
            self.drive("slave_interrupt", False)
            return self.slave_buffer[:count].ljust(count, b"\xff")

    def _is_slave_at(self, address: int) -> bool:
        return self.powered and self.mode == SLAVE and address == self.slave_address >> 1

    def _line_level(self) -> bool:
        return bool(self.inputs.get("irq", True)) and not self.bus.interrupting

    def _watch_line(self) -> None:
        before, self._line = self._line, self._line_level()
        edge = 2 if self._line else 1
        if before != self._line and edge == self.irq_mode and self.mode == MASTER and self.powered:
            self._packet(b"\x20\x09")

    # Framing

    def _commands(self) -> dict[bytes, tuple[int, Callable[[bytes], bytes]]]:
        """Each command's handler, and the size of its parameters without any data block."""
        commands: dict[str, tuple[int, Callable[[bytes], bytes]]] = {
            "00 00": (2, self._set_mode),
            "00 01": (3, self._write_memory),
            "00 02": (4, self._write_memory),
            "00 03": (6, self._write_memory),
            "00 04": (3, self._write_memory),
            "00 05": (2, lambda given: self._read_number(given, 1)),
            "00 06": (2, lambda given: self._read_number(given, 2)),
            "00 07": (2, lambda given: self._read_number(given, 4)),
            "00 08": (4, self._read_block),
            "00 09": (0, self._net_config),
            "00 0a": (0, self._save),
            "00 0b": (0, self._reset_settings),
            "10 07": (0, self._load_factory_settings),
            "10 08": (0, self._reinit),
            "10 09": (1, self._protect),
            "10 0a": (1, self._set_dhcp),
            "20 01": (4, lambda given: self._transfer(given[0], given[4:], None)),
            "20 02": (4, lambda given: self._transfer(given[0], b"", word(given, 2))),
            "20 03": (4, self._set_frequency),
            "20 04": (0, lambda given: words(*self.clock)),
            "20 05": (0, self._scan),
            "20 06": (1, self._set_irq_mode),
            "20 07": (1, lambda given: given + bytes([self._answers(given[0] >> 1)])),
            "20 08": (6, lambda given: self._transfer(given[0], given[6:], word(given, 4))),
            "30 81": (4, self._fill_slave_buffer),
            "30 83": (1, self._set_slave_address),
        }
        for number, (name, value) in enumerate(FACTORY_NETWORK.items(), 1):
            commands[f"10 {number:02x}"] = (len(value), self._network_setter(name))
        return {bytes.fromhex(code): command for code, command in commands.items()}

    def receive(self, data: bytes) -> None:
        now = time.monotonic()
        if self.settings.get("protocol") == "udp" or now - self._heard > REQUEST_PATIENCE:
            self._pending = b""
        self._pending += data
        self._heard = now
        try:
            while len(self._pending) >= (size := self._request_size(self._pending)):
                request, self._pending = self._pending[:size], self._pending[size:]
                if GROUP_MODES[request[0]] not in (None, self.mode):
                    raise BadRequest(DENIED)
                self._packet(request[:2], self._handlers[request[:2]][1](request[2:]))
        except BadRequest as error:
            self._pending = b""
            self._packet(error.args[0])

    def _request_size(self, data: bytes) -> int:
        """As far as these first bytes tell."""
        code = data[:2]
        if len(code) < 2:
            return 2
        if code not in self._handlers:
            raise BadRequest(UNKNOWN_COMMAND if code[0] in GROUP_MODES else UNKNOWN_MODE)
        size = 2 + self._handlers[code][0]
        if code == b"\x00\x04":  # nothing but the end of the segment tells where this block ends
            return max(size, min(len(data), 36))
        if code in (b"\x20\x01", b"\x20\x08", b"\x30\x81") and len(data) >= size:
            return size + self._block_size(word(data, 4))
        return size

    def _block_size(self, size: int) -> int:
        if not 1 <= size <= 0x400:
            raise BadRequest(UNKNOWN_COMMAND)
        return size

    def _packet(self, code: bytes, body: bytes = b"") -> None:
        self.send(words(4 + len(body)) + code + body)

    # General commands

    def _set_mode(self, given: bytes) -> bytes:
        if given[0] > PROG:
            raise BadRequest(UNKNOWN_MODE)
        self.mode = given[0] or self.mode
        if given[0] == SLAVE:
            self.slave_address = given[1]
        return bytes([self.mode, self.slave_address])

    def _net_config(self, given: bytes) -> bytes:
        fields = ("gateway", "subnet_mask", "ip", "tcp_port", "udp_port")
        return (
            self.network["mac"] + bytes([self.dhcp ^ 1, 0]) + b"".join(map(self.network.__getitem__, fields))
        )

    def _write_memory(self, given: bytes) -> bytes:
        address = word(given)
        if self.protected or not 0x100 <= address <= 0x1FFF:
            return FAILED
        for offset, byte in enumerate(given[2:]):
            self.memory[address & ~31 | (address + offset) & 31] = byte
        self.eeprom_writes += 1
        return OK

    def _recall(self, address: int, count: int) -> bytes:
        return bytes(self.memory[(address + offset) % 0x2000] for offset in range(count))

    def _read_number(self, given: bytes, size: int) -> bytes:
        return OK + self._recall(word(given), size) if word(given) <= 0x1FFF else FAILED + bytes(size)

    def _read_block(self, given: bytes) -> bytes:
        address, count = word(given), word(given, 2)
        if address > 0x1FFF or not 1 <= count <= 0x400:
            return FAILED + bytes(3)
        return OK + b"\0" + words(count) + self._recall(address, count)

    def _save(self, given: bytes) -> bytes:
        self.saved = (self.mode, self.slave_address, self.clock)
        self.eeprom_writes += 1
        return OK

    def _reset_settings(self, given: bytes) -> bytes:
        self.mode, self.slave_address = MASTER, 0
        self._set_clock(300, 300)
        return OK

    # PROG mode

    def _network_setter(self, name: str) -> Callable[[bytes], bytes]:
        def set_value(given: bytes) -> bytes:
            self.network[name] = given
            self.eeprom_writes += 1
            return OK + given

        return set_value

    def _load_factory_settings(self, given: bytes) -> bytes:
        self.network = dict(FACTORY_NETWORK)  # the manual's list of defaults leaves DHCP out
        self.eeprom_writes += 1
        return b""

    def _reinit(self, given: bytes) -> bytes:
        self.restarts.append(dict(self.network))
        self.reset()
        self.vanish(RESTART_SECONDS)
        return b""

    def _protect(self, given: bytes) -> bytes:
        if given[0] in (1, 2):
            self.protected = given[0] == 1
            self.eeprom_writes += 1
        return bytes([1 if self.protected else 2, given[0] <= 2])

    def _set_dhcp(self, given: bytes) -> bytes:
        if given[0] > 3:
            return given + FAILED
        self.dhcp = given[0]
        self.eeprom_writes += 1
        return given + OK

    # Master mode

    def _transfer(self, address_byte: int, write: bytes, read: int | None) -> bytes:
        count = 0 if read is None else self._block_size(read)
        status, data = (TIMED_OUT, b"") if self.sees_stuck_bus else self._run(address_byte >> 1, write, count)
        self.bus.stop()
        return bytes([address_byte, 0]) + words(status, count or len(write)) + data

    def _run(self, address: int, write: bytes, count: int) -> tuple[int, bytes]:
        if write and not self.bus.start(address, False):
            return NO_CHIP_TO_WRITE, b""
        if not all(map(self.bus.write_byte, write)):
            return DATA_REFUSED, b""
        if not count:
            return WRITTEN, b""
        if not self.bus.start(address, True):
            return NO_CHIP_TO_READ, b""
        return READ, bytes(self.bus.read_byte() for _ in range(count))

    def _answers(self, address: int) -> bool:
        acknowledged = not self.sees_stuck_bus and self.bus.start(address, False)
        self.bus.stop()
        return acknowledged

    def _scan(self, given: bytes) -> bytes:
        found = [address << 1 for address in range(1, 128) if self._answers(address)]
        return bytes([len(found), *found])

    def _set_clock(self, high: int, low: int) -> None:
        self.clock = (high, low)
        self.frequency = 60e6 / (high + low)

    def _set_frequency(self, given: bytes) -> bytes:
        halves = word(given), word(given, 2)
        if all(30 <= half <= 60_000 for half in halves):
            self._set_clock(*halves)
        return words(*self.clock)

    def _set_irq_mode(self, given: bytes) -> bytes:
        if given[0] <= 2:
            self.irq_mode = given[0]
        return bytes([self.irq_mode])

    # Slave mode

    def _set_slave_address(self, given: bytes) -> bytes:
        self.slave_address = given[0]
        return given

    def _fill_slave_buffer(self, given: bytes) -> bytes:
        self.slave_buffer = given[4:]
        if given[0]:
            self.drive("slave_interrupt", True)
        return given[:4]


FIRMWARE = LanConverter
