"""The I2CDriver's commands, one at a time: its processor loses bytes that arrive while it works."""

import time
from binascii import crc_hqx
from itertools import cycle

from adapters.errors import BusFault, DamagedReply
from adapters.i2cdriver.status import STATUS_LENGTH, Status, damaged, parse_status
from adapters.links.link import Link

REPLY_TIMEOUT = 0.25
"""Nearly all of it is for USB and a loaded host. The adapter gives up on a held clock much sooner."""
QUIET = 0.02
"""A reply is over after this pause: longer than the FT230X's 16 ms latency timer."""
ATTEMPTS = 3
CHUNK = 64
FILLER = b"@" * (CHUNK + 1)
"""No command, but it ends capture and bit-bang mode, and completes the longest command that was cut short."""
TOKENS = range(0xA0, 0xC0)
"""For echoes. None is in a report or a status line, and as commands they only read."""

READ, WRITE = 0x80, 0xC0
REPORT, ACKNOWLEDGED, TIMED_OUT, ARBITRATION_LOST = 0x30, 0x01, 0x02, 0x04
BOTH_LINES_HIGH = 0x03


class Session:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._tokens = cycle(TOKENS)
        self.in_step = False
        """False after any error, so that the next transfer begins with `regain_step`."""
        self.crc = 0
        """What the adapter's CRC of the bus's bytes should be."""

    def ensure_step(self) -> None:
        if not self.in_step or self._link.read(0):
            self.regain_step()

    def regain_step(self) -> Status:
        """From any mode and any half-done command or transfer, back to a free bus."""
        self.call()
        self.reset_bus()
        status = self.status()
        self.crc = status.crc
        return status

    def call(self) -> None:
        """Discard everything up to an echo. It leaves the bus alone."""
        self.in_step = False
        for _ in range(ATTEMPTS):
            self._link.write(FILLER)
            self._link.drain(QUIET)
            token = bytes([next(self._tokens)])
            self._link.write(b"e" + token)
            if not (heard := self._link.read(REPLY_TIMEOUT)):
                raise self._link.silence(REPLY_TIMEOUT)
            deadline = time.monotonic() + REPLY_TIMEOUT
            while not heard.endswith(token) and time.monotonic() < deadline:
                heard = self._link.read(deadline - time.monotonic())
            if heard.endswith(token):
                return
        raise DamagedReply(f"{self._link.name} gives no echo. Is this an I2CDriver?")

    def status(self) -> Status:
        status = parse_status(self._ask(b"?", STATUS_LENGTH))
        self.in_step = True
        return status

    def tell(self, command: bytes) -> None:
        """A command that has no reply."""
        self._link.write(command)

    def reset_bus(self) -> bool:
        reply = self._ask(b"x", 1)
        if reply[0] & ~BOTH_LINES_HIGH != REPORT:
            raise damaged(reply)
        self.in_step = True
        return reply[0] & BOTH_LINES_HIGH == BOTH_LINES_HIGH

    def start(self, address: int, reading: bool) -> bool:
        """A start or repeated start. Returns whether a chip acknowledges."""
        return self._put(b"s", bytes([address << 1 | reading]))

    def write(self, data: bytes) -> bool:
        """The adapter reports only on the last byte of each chunk."""
        chunks = (data[first : first + CHUNK] for first in range(0, len(data), CHUNK))
        return all(self._put(bytes([WRITE + len(chunk) - 1]), chunk) for chunk in chunks)

    def read(self, count: int) -> bytes:
        data = b""
        while count - len(data) > CHUNK:
            data += self._ask(b"a%c" % CHUNK, CHUNK)
        last = self._ask(bytes([READ + count - len(data) - 1]), count - len(data))
        # The command that ends a read counts each of its bytes twice.
        self.crc = crc_hqx(data + bytes([byte for byte in last for _ in range(2)]), self.crc)
        return data + last

    def stop(self) -> None:
        self._link.write(b"p")
        self.in_step = True

    def _put(self, command: bytes, data: bytes) -> bool:
        (report,) = reply = self._ask(command + data, 1)
        if report & ~(ACKNOWLEDGED | TIMED_OUT | ARBITRATION_LOST) != REPORT:
            raise damaged(reply)
        if report & (TIMED_OUT | ARBITRATION_LOST):
            raise stuck()
        self.crc = crc_hqx(data, self.crc)
        return bool(report & ACKNOWLEDGED)

    def _ask(self, request: bytes, size: int) -> bytes:
        self.in_step = False
        self._link.write(request)
        reply = self._link.read_count(size, REPLY_TIMEOUT)
        if not reply:
            raise self._link.silence(REPLY_TIMEOUT)
        if len(reply) < size or self._link.has_unread:
            raise damaged(reply)
        return reply


def stuck() -> BusFault:
    return BusFault("SDA or SCL is held low. Look for a short, missing pull-ups or another master.")
