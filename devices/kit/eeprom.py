"""Reading and writing images of 24Cxx EEPROMs, in steps that hand the link back."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from adapters.errors import BusFault, Refused
from adapters.i2c import I2cBus, Steps
from adapters.options import quote, suggest

WRITE_TIME = 0.005
"""The usual longest write cycle. It is waited for in any case: not every adapter reports a busy chip."""
BUSY_POLLS = 10
"""Further write times after which a silent chip has failed; old ones take up to 25 ms."""
LONGEST_READ = 128
"""Keeps each step short on an adapter that could read more."""

Progress = Callable[[int, int], None]
"""Called after each step with the work done and the work in all."""


class Geometry(NamedTuple):
    size: int
    page: int
    """The smallest among the common makers. A write wraps around inside its page."""
    address_bytes: int
    """What does not fit in them goes into the low bits of the I²C address."""


EEPROMS = {
    "24c01": Geometry(128, 8, 1),
    "24c02": Geometry(256, 8, 1),
    "24c04": Geometry(512, 16, 1),
    "24c08": Geometry(1024, 16, 1),
    "24c16": Geometry(2048, 16, 1),
    "24c32": Geometry(4096, 32, 2),
    "24c64": Geometry(8192, 32, 2),
    "24c128": Geometry(16384, 64, 2),
    "24c256": Geometry(32768, 64, 2),
    "24c512": Geometry(65536, 128, 2),
}


def _unwatched(done: int, total: int) -> None:
    pass


class Eeprom:
    def __init__(self, bus: I2cBus, address: int, kind: str) -> None:
        self.bus, self.address, self.kind = bus, address, kind.lower()
        if self.kind not in EEPROMS:
            raise Refused(f"{quote(kind)} is not a known EEPROM. {suggest(kind, EEPROMS)}")
        self.size, self._page, self._address_bytes = EEPROMS[self.kind]
        self._block = 256**self._address_bytes
        blocks = max(1, self.size // self._block)
        if address % blocks:
            raise Refused(
                f"a {self.kind} takes {blocks} addresses. Give the first, {address - address % blocks:#04x}."
            )

    def read(
        self, offset: int = 0, count: int | None = None, progress: Progress = _unwatched
    ) -> Steps[bytes]:
        """Read `count` bytes, by default up to the end."""
        count = max(self.size - offset, 0) if count is None else count
        self._check_range(offset, count)
        image = bytearray()
        for start, end in _pieces(offset, count, self._block, min(self.bus.limits.max_read, LONGEST_READ)):
            image += self.bus.write_read(*self._locate(start), end - start)
            progress(len(image), count)
            yield 0
        return bytes(image)

    def write(self, image: bytes, offset: int = 0, progress: Progress = _unwatched) -> Steps[int]:
        """Write the pages that differ, then verify all of the image. Returns the count of bytes written.

        Verifying last also exposes a chip that is smaller than it is said to be, where addresses wrap.
        """
        self._check_range(offset, len(image))
        longest = min(self.bus.limits.max_write - self._address_bytes, self.bus.limits.max_read)
        written = 0
        for start, end in _pieces(offset, len(image), self._page, longest):
            data = image[start - offset : end - offset]
            address, pointer = self._locate(start)
            if self.bus.write_read(address, pointer, len(data)) != data:
                self.bus.write(address, pointer + data)
                yield from self._until_stored(address)
                written += len(data)
            progress(end - offset, 2 * len(image))
            yield 0
        found = yield from self.read(
            offset, len(image), lambda done, total: progress(total + done, 2 * total)
        )
        for at, (wanted, held) in enumerate(zip(image, found, strict=True), offset):
            if held != wanted:
                raise BusFault(
                    f"byte {at:#06x} reads {held:#04x} after writing {wanted:#04x}. "
                    f"Check that the WP pin is low and that the chip is a {self.kind}."
                )
        return written

    def _until_stored(self, address: int) -> Steps[None]:
        for _ in range(1 + BUSY_POLLS):
            yield WRITE_TIME
            if self.bus.probe(address):
                return
        raise BusFault(f"the EEPROM at {address:#04x} stays silent after a write. Check its power supply.")

    def _locate(self, offset: int) -> tuple[int, bytes]:
        block, within = divmod(offset, self._block)
        return self.address + block, within.to_bytes(self._address_bytes)

    def _check_range(self, offset: int, count: int) -> None:
        if offset < 0 or count < 0 or offset + count > self.size:
            raise Refused(
                f"{count} bytes from offset {offset} do not fit a {self.kind}, which has {self.size}."
            )


def _pieces(offset: int, count: int, boundary: int, longest: int) -> Iterator[tuple[int, int]]:
    """The starts and ends of pieces that cross no multiple of `boundary`."""
    start, last = offset, offset + count
    while start < last:
        end = min(last, start + longest, start - start % boundary + boundary)
        yield start, end
        start = end
