"""Requests and replies on Firmata's stream, which has no checksum and no sequence numbers."""

import re
import time
from collections.abc import Sequence
from itertools import cycle

from adapters.errors import DamagedReply, NoReply, SettingsLost
from adapters.firmata.messages import END_SYSEX, LONGEST_MESSAGE, Command, Message, damaged, parse, sysex
from adapters.links.link import Link

REPLY_TIMEOUT = 0.3
"""Nearly all of it is for USB, a loaded host and a chip that stretches the clock."""
TOKENS = range(0x50, 0x80)
"""The board names any pin that it is asked about, so these numbers tell one call's answer from another's."""
ANNOUNCEMENT = sysex(Command.REPORT_FIRMWARE)[:-1]
"""How the firmware's name begins, which the board sends by itself after a reset."""


class Session:
    def __init__(self, link: Link, baud: int) -> None:
        self._link = link
        self._byte_seconds = 10 / baud
        self._tokens = cycle(TOKENS)
        self._in_step = False
        self._buffer = b""
        self.was_reset = False
        """The board has announced itself. Nothing more is sent to it until `begin`."""

    def begin(self, patience: float) -> None:
        """Get in step with a board that may take that many seconds to start."""
        self._regain_step(patience)
        self.was_reset = False

    def exchange(self, request: bytes, *expected: int) -> Sequence[Message]:
        """Send a request that is answered with these commands, in this order.

        A text is passed on, before the message that it is about.
        """
        self._take_unasked()
        if not self._in_step:
            self._regain_step(0)
        self._refuse_after_reset()
        self._in_step = False
        self._link.write(request)
        timeout = REPLY_TIMEOUT + len(request) * self._byte_seconds
        messages = []
        for command in expected:
            while (message := self._next(timeout)).command != command:
                if message.command == Command.STRING_DATA:
                    messages.append(message)
                elif not self._note(message):
                    raise damaged(bytes([message.command]) + message.data)
                self._refuse_after_reset()
            messages.append(message)
        self._in_step = True
        return messages

    def reject(self, message: Message) -> DamagedReply:
        """The error for a reply of the right kind that does not fit its request."""
        self._in_step = False
        return damaged(bytes([message.command]) + message.data)

    def _silence(self, timeout: float) -> NoReply:
        return NoReply(f"{self._link.silence(timeout)} It is also silent while SDA is held low.")

    def _refuse_after_reset(self) -> None:
        if self.was_reset:
            raise SettingsLost("the board was reset.")

    def _note(self, message: Message) -> bool:
        """Whether the board may send this by itself."""
        if message.command in (Command.REPORT_VERSION, Command.REPORT_FIRMWARE):
            self.was_reset |= message.command == Command.REPORT_FIRMWARE
            return True
        return message.is_report

    def _next(self, timeout: float) -> Message:
        deadline = time.monotonic() + timeout
        while not (parsed := parse(self._buffer)):
            if not (more := self._link.read(deadline - time.monotonic())):
                raise damaged(self._buffer) if self._buffer else self._silence(timeout)
            self._buffer += more
            deadline += len(more) * self._byte_seconds
        message, self._buffer = parsed
        return message

    def _take_unasked(self) -> None:
        self._buffer += self._link.read(0)
        try:
            while self._in_step and self._buffer:
                self._in_step = self._note(self._next(REPLY_TIMEOUT))
        except DamagedReply:
            self._in_step = False

    def _regain_step(self, patience: float) -> None:
        """Discard everything up to the answer to a call.

        A board that is starting, or that waits for its bus, keeps what it is sent and obeys it later. So
        calls are all that it gets until it answers.
        """
        self._in_step = False
        deadline = time.monotonic() + patience
        while not self._call():
            if time.monotonic() >= deadline:
                heard, self._buffer = self._buffer, b""
                if not heard:
                    raise self._silence(REPLY_TIMEOUT + patience)
                raise DamagedReply(
                    f"{self._link.name} does not answer as Firmata does. "
                    "Upload StandardFirmata to the board, and check baudrate."
                )
        self._in_step = True

    def _call(self) -> bool:
        token = next(self._tokens)
        answer = re.compile(re.escape(sysex(Command.PIN_STATE_RESPONSE, token)[:-1]) + rb"[\0-\x7f]{0,4}\xf7")
        # The first byte ends a sysex that has lost its own end.
        self._link.write(bytes([END_SYSEX]) + sysex(Command.PIN_STATE_QUERY, token))
        deadline = time.monotonic() + REPLY_TIMEOUT
        while not (found := answer.search(self._buffer)) and time.monotonic() < deadline:
            if not (more := self._link.read(deadline - time.monotonic())):
                break
            self._buffer = self._buffer[-LONGEST_MESSAGE:] + more
        self.was_reset |= ANNOUNCEMENT in self._buffer
        if found:
            self._buffer = self._buffer[found.end() :]
        return found is not None
