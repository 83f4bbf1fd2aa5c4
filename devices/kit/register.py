"""One value in a chip's registers, and how it turns into a channel."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from devices.channel import Channel, Quantity, Role, Value


class Register(NamedTuple):
    """The bits under `mask`, moved down to bit 0, times `scale`, plus `offset`."""

    address: int
    width: int = 1
    """In bytes."""
    byte_order: Literal["big", "little"] = "big"
    signed: bool = False
    """Two's complement, with the mask's highest bit as the sign."""
    mask: int = 0
    """Neighbouring bits; 0 for all."""
    scale: float = 1
    offset: float = 0
    quantity: Quantity | None = None
    noise: float = 0
    interval: float | None = None
    valid: tuple[float, float] | None = None
    shortest_interval: float = 0
    digital: bool = False
    readable: bool = True
    writable: bool = False
    other_bits: int | None = None
    """What a write puts outside the mask; None keeps what a readable register holds."""

    @property
    def bits(self) -> int:
        return self.mask or (1 << 8 * self.width) - 1

    @property
    def shift(self) -> int:
        return (self.bits & -self.bits).bit_length() - 1

    @property
    def counts(self) -> tuple[int, int]:
        """The lowest and the highest number that fits."""
        top = self.bits >> self.shift
        return (-(top >> 1) - 1, top >> 1) if self.signed else (0, top)

    @property
    def channel(self) -> Channel:
        read, write = (
            (Role.DIGITAL_IN, Role.DIGITAL_OUT) if self.digital else (Role.ANALOG_IN, Role.ANALOG_OUT)
        )
        default = write if self.writable else read
        channel = Channel(default | read if self.readable else default, default, interval=self.interval)
        if self.digital:
            return channel
        low, high = sorted(count * self.scale + self.offset for count in self.counts)
        return channel._replace(
            quantity=self.quantity,
            low=low,
            high=high,
            step=abs(self.scale),
            noise=self.noise,
            valid=self.valid,
            shortest_interval=self.shortest_interval,
        )

    def word(self, data: bytes) -> int:
        return int.from_bytes(data[: self.width], self.byte_order)

    def decode(self, word: int) -> Value:
        count = (word & self.bits) >> self.shift
        if self.digital:
            return bool(count)
        low, high = self.counts
        return (count if count <= high else count + 2 * low) * self.scale + self.offset

    def encode(self, value: Value, word: int) -> int:
        """`word` with these bits set to the nearest value that fits."""
        low, high = self.counts
        count = int(value) if self.digital else min(max(round((value - self.offset) / self.scale), low), high)
        return word & ~self.bits | count << self.shift & self.bits


class Block(NamedTuple):
    """Registers that one transfer reads."""

    address: int
    size: int
    registers: dict[str, Register]

    def decode(self, data: bytes) -> dict[str, Value]:
        return {
            name: register.decode(register.word(data[register.address - self.address :]))
            for name, register in self.registers.items()
        }


def plan_blocks(registers: Mapping[str, Register], auto_increment: bool, longest: int) -> list[Block]:
    """Join registers that touch. A gap is never read, since reading may clear a flag or empty a queue."""
    blocks: list[Block] = []
    for name, register in sorted(registers.items(), key=lambda item: item[1].address):
        if blocks:
            last = blocks[-1]
            distance = register.address - last.address
            size = max(last.size, distance + register.width)
            if distance == 0 or (auto_increment and distance <= last.size and size <= longest):
                blocks[-1] = Block(last.address, size, {**last.registers, name: register})
                continue
        blocks.append(Block(register.address, register.width, {name: register}))
    return blocks
