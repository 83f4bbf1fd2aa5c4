"""The Horter modem's INT line, which is active low and has to be polled."""

from collections.abc import Sequence

from adapters.errors import BusFault, DamagedReply
from adapters.horter_usb.driver import HorterUsb
from adapters.horter_usb.lines import BUS_LINES, NO_SUPPLY, Lines
from devices.board import Board
from devices.channel import DIGITAL_INTERVAL, Channel, Role, Values
from devices.device import Poll

POLL_BYTES = 7


class HorterBoard(Board[HorterUsb]):
    model = HorterUsb.model
    manufacturer = HorterUsb.manufacturer
    has_interrupt = True
    channels = {"int": Channel(Role.DIGITAL_IN | Role.INTERRUPT, Role.DIGITAL_IN)}

    _lines: Lines | None = None
    """As last confirmed; None until the first poll after a set-up, which is no edge."""

    def set_up(self, outputs: Values) -> Values:
        self._lines = None
        self._read_lines()
        return {}

    def polls(self) -> Sequence[Poll]:
        if not (self.uses or self.watch_interrupt):
            return ()
        # An entity that only shows the level may be as slow as it likes.
        urgent = self.watch_interrupt or self.used(Role.INTERRUPT)
        cost = self.driver.seconds(POLL_BYTES)
        return [Poll(self.inputs, self._poll, cost, DIGITAL_INTERVAL if urgent else None)]

    def check(self) -> None:
        self._read_lines()

    def _poll(self) -> Values:
        before, lines = self._lines, self._read_lines()
        self._lines = lines
        high = Lines.INT in lines
        if not high:
            # Every time, not only at the edge: a second chip may keep the shared line low.
            self.on_interrupt()
            if before is not None and Lines.INT in before and self.used(Role.INTERRUPT):
                self.on_values({"int": True})
        return dict.fromkeys(self.inputs, high)

    def _read_lines(self) -> Lines:
        """Frames have no checksum, so a change takes a second read, and a third if those two differ."""
        lines = self.driver.get_lines()
        if lines != self._lines and (second := self.driver.get_lines()) != lines:
            first, lines = lines, self.driver.get_lines()
            if lines not in (first, second):
                raise DamagedReply("three reads of the modem's lines disagree. Check the wiring.")
        if not lines & BUS_LINES:  # INT is then low too, and means nothing
            raise BusFault(NO_SUPPLY)
        return lines


BOARD = HorterBoard
