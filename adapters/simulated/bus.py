"""A simulated I²C bus, byte by byte, and the side of it that a chip's model sees."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from adapters.simulated.part import HISTORY_LENGTH, WORLD, Part


class Target(Part):
    """A chip on the bus."""

    def start(self, reading: bool) -> bool:
        """The chip was addressed, after a start or a repeated start. Return whether it acknowledges."""
        return True

    def receive(self, byte: int) -> bool:
        """Take a byte from the master. Return whether the chip acknowledges it."""
        return True

    def send(self) -> int:
        """The next byte for the master."""
        return 0xFF

    def stop(self) -> None:
        """The master sent a STOP."""

    @property
    def interrupting(self) -> bool:
        """Whether the chip pulls the shared interrupt line low."""
        return False

    def downstream(self) -> Iterable["Bus"]:
        """For a multiplexer: the buses that it connects at the moment."""
        return ()


class Bus:
    def __init__(self) -> None:
        self.targets: dict[int, Target] = {}
        self.stuck = False
        """Something holds SDA low. A master that does not notice sees acknowledges and zeros."""
        self._clocks_to_free: int | None = None
        self._turns: deque[int] = deque()
        self.bytes_moved = 0
        self.written: deque[tuple[int, int]] = deque(maxlen=HISTORY_LENGTH)
        """The address and value of every data byte that the master wrote."""
        self.on_change: Callable[[], None] = lambda: None
        """Called when the interrupt line may have changed."""
        self._addressed: list[Target] = []
        self._current: list[Target] = []
        self._address = 0
        self._started = False

    def attach(self, address: int, target: Target) -> None:
        with WORLD:
            self.targets[address] = target
            target.on_change = lambda: self.on_change()
            self.on_change()

    def detach(self, address: int) -> Target:
        with WORLD:
            return self.targets.pop(address)

    @property
    def interrupting(self) -> bool:
        return any(target.interrupting for target in self.targets.values())

    @property
    def busy(self) -> bool:
        """Whether a chip has been addressed since the last STOP."""
        return bool(self._addressed)

    @property
    def sda_low(self) -> bool:
        """A branch that is stuck holds the whole bus low for as long as a multiplexer connects it."""
        return self.stuck or any(bus.sda_low for chip in self.targets.values() for bus in chip.downstream())

    def lose_count(self, clocks: int = 8) -> None:
        """A chip holds SDA low until it gets that many clocks without a start condition."""
        with WORLD:
            self.stuck, self._clocks_to_free = True, clocks

    def clock(self, count: int = 1) -> None:
        """Clocks outside a transfer."""
        if self._clocks_to_free is not None:
            self._clocks_to_free -= count
            if self._clocks_to_free <= 0:
                self.stuck, self._clocks_to_free = False, None

    def turn_after(self, *bits: int) -> None:
        """`stuck` turns over once each of these numbers of further bits has been read."""
        with WORLD:
            self._turns = deque(bits)

    def start(self, address: int, reading: bool) -> bool:
        """A start or repeated start, and an address. Returns whether anything acknowledged."""
        self.bytes_moved += 1
        self._address = address
        self._started = True
        if self.sda_low:  # no chip sees the start
            self._current = []
            return True
        self._current = [target for target in self._reachable(address) if target.start(reading)]
        self._addressed += [target for target in self._current if target not in self._addressed]
        return bool(self._current)

    def _reachable(self, address: int) -> Iterator[Target]:
        if address in self.targets:
            yield self.targets[address]
        for target in self.targets.values():
            for bus in target.downstream():
                yield from bus._reachable(address)

    def write_byte(self, byte: int) -> bool:
        self.bytes_moved += 1
        if self.sda_low:
            return True
        self.written.append((self._address, byte))
        return sum(target.receive(byte) for target in self._current) > 0

    def read_byte(self) -> int:
        self.bytes_moved += 1
        byte = 0xFF
        for target in self._current:  # open drain: chips that collide pull bits low
            byte &= target.send()
        if not self._started:
            self.clock(9)
        if not self._turns:
            return 0 if self.sda_low else byte
        for bit in reversed(range(8)):
            self._turn_if_due()
            byte &= ~(self.sda_low << bit)
            if self._turns:
                self._turns[0] -= 1
        self._turn_if_due()
        return byte

    def _turn_if_due(self) -> None:
        if self._turns and not self._turns[0]:
            self._turns.popleft()
            self.stuck = not self.stuck

    def stop(self) -> None:
        self._started = False
        addressed, self._addressed, self._current = self._addressed, [], []
        for target in addressed:
            target.stop()
        self.on_change()
