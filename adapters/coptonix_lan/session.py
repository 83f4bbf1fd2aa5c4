"""Pairing the LAN converter's replies with requests, and sorting out what it sends unasked.

Requests carry no number, and two reads of one chip get replies that look alike. So:

- Over TCP, which keeps order, a failed request is followed by a marker: a harmless request whose reply is
  unlike any other that may be due. Whatever comes before the marker's reply is stale.
- Over UDP, which keeps none, no two requests with like replies leave from one local port. A late or
  doubled reply then goes to a port on which nothing like it is awaited.
"""

import struct
import time
from collections.abc import Callable

from adapters.coptonix_lan.frames import DENIED, ERRORS, MODE_NEEDED, Command, Mode, Packet, split
from adapters.errors import AdapterError, DamagedReply, Refused, SettingsLost
from adapters.links.link import Link

REPLY_TIMEOUT = 0.5
"""Enough for one TCP retransmission or a chip that stretches the clock, and three fit into 2.5 s."""
MARKERS = 32
"""A marker reads 1 to 32 bytes of memory, each time another number, which its reply repeats."""
MOST_LEFTOVERS = 256
"""Datagrams to take from a former port at once, so that a flood cannot hold up a request."""


class Session:
    def __init__(
        self,
        link: Link,
        on_interrupt: Callable[[], None],
        on_slave_data: Callable[[bytes], None],
        on_gap: Callable[[], None],
    ) -> None:
        self._link = link
        self._on_interrupt, self._on_slave_data, self._on_gap = on_interrupt, on_slave_data, on_gap
        self.mode: Mode | None = None
        """The mode that the converter last confirmed."""
        self._partial = b""
        self._in_step = True
        self._asked: set[tuple[int, bytes]] = set()
        self._marker = 0
        self._last_read_size = 0

    def begin(self) -> None:
        """The link may be a new connection, which does not finish a packet that the old one began."""
        if self._partial:
            self._partial, self._in_step = b"", False

    def listen(self) -> None:
        if data := self._link.read(0):
            self._take(data)

    def exchange(self, command: Command, parameters: bytes = b"", echo: int = 0, busy: float = 0) -> bytes:
        """Send a request and return its reply's body.

        The reply repeats the first `echo` bytes of the parameters; the work takes `busy` seconds.
        """
        link, was_in_step, echoed = self._link, self._in_step, parameters[:echo]
        self._in_step = False
        udp = link.medium == "udp"
        moved = udp and (not was_in_step or (command, echoed) in self._asked)
        if moved:
            self._take_leftovers()
            link.change_port()
            self._asked.clear()
        if udp:
            self._asked.add((command, echoed))
        else:
            self.listen()
            if not was_in_step:
                self._pass_marker()
            if command is Command.MEM_RD_BLOCK:
                self._last_read_size = int.from_bytes(parameters[2:], "little")
        link.write(command.to_bytes(2, "little") + parameters)
        word, body = self._await(
            lambda word, body: (word == command and body.startswith(echoed)) or word in ERRORS, busy, moved
        )
        if word != command:
            raise self._rejection(command, word)
        self._in_step = True
        if not was_in_step:
            self._on_gap()
        return body

    def damaged(self, command: Command) -> DamagedReply:
        """The error for a reply whose body does not fit its request."""
        self._in_step = False
        return DamagedReply(f"the reply to {command.title} from {self._link.name} does not fit the request.")

    def _pass_marker(self) -> None:
        self._marker = self._marker % MARKERS + 1
        if self._marker == self._last_read_size:
            self._marker = self._marker % MARKERS + 1
        self._link.write(struct.pack("<HHH", Command.MEM_RD_BLOCK, 0, self._marker))
        self._await(lambda word, body: word == Command.MEM_RD_BLOCK and len(body) == 4 + self._marker)

    def _await(self, wanted: Callable[[int, bytes], bool], busy: float = 0, moved: bool = False) -> Packet:
        timeout = remaining = REPLY_TIMEOUT + busy
        deadline = time.monotonic() + timeout
        spoiled = False
        while True:
            data = self._link.read(remaining)
            if moved:  # until it has heard from the new port, the converter sends its events to the old one
                self._take_leftovers()
            replies, heard_event = self._take(data)
            for word, body in replies:
                if wanted(word, body):
                    return word, body
            spoiled = spoiled or (bool(data) and not heard_event)
            if remaining <= 0:
                break
            remaining = deadline - time.monotonic()
        self._partial = b""
        if spoiled:
            raise DamagedReply(f"{self._link.name} sent something other than the reply. Is it the converter?")
        raise self._link.silence(timeout)

    def _take(self, data: bytes) -> tuple[list[Packet], bool]:
        """Act on the events in `data`. Returns the other packets, and whether there was an event."""
        packets, rest = split(self._partial + data)
        self._partial = b"" if self._link.medium == "udp" else rest
        replies = []
        for word, body in packets:
            if word == Command.IRQ_EVENT:
                self._on_interrupt()
            elif word != Command.SLAVE_DATA:
                replies.append((word, body))
            elif int.from_bytes(body[:2], "little") == len(body) - 2:
                self._on_slave_data(body[2:])
        return replies, len(replies) < len(packets)

    def _take_leftovers(self) -> None:
        for _ in range(MOST_LEFTOVERS):
            if not (data := self._link.read_former()):
                return
            self._take(data)

    def _rejection(self, command: Command, word: int) -> AdapterError:
        needed = MODE_NEEDED.get(command & 0xFF)
        if word not in DENIED or needed is None:
            return DamagedReply(f"{self._link.name} did not understand {command.title} (error 0x{word:04x}).")
        if needed is self.mode:
            return SettingsLost(f"{self._link.name} has left {needed.name.lower()} mode.")
        return Refused(f"{command.title} needs the converter in {needed.name.lower()} mode.")
