"""Serial, TCP and UDP byte streams with deadlines."""

import logging
import time
from abc import ABC, abstractmethod
from typing import NoReturn

from adapters.errors import LinkLost, NoReply, Refused

log = logging.getLogger("i2c2mqtt.wire")

LONGEST_DRAIN = 1.0
"""Seconds after which a line that never falls quiet is left as it is."""


class Link(ABC):
    """A way to an adapter. A link that fails closes itself and raises `LinkLost`; it can be opened again."""

    def __init__(self, name: str) -> None:
        self.name = name
        """The port as the user wrote it. Adapters whose links have one name share the link."""
        self.is_open = False
        self._unread = b""

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self, timeout: float) -> bytes:
        """Whatever arrives first, or nothing after `timeout` seconds."""

    def open(self) -> None:
        if not self.is_open:
            self._open()
            self._unread = b""
            self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._close()

    def fileno(self) -> int | None:
        """A socket to wait on, if the link is open and its adapter may speak unasked."""
        return None

    @property
    def has_unread(self) -> bool:
        """Whether `read` holds bytes that waiting on `fileno` would not show."""
        return bool(self._unread)

    def write(self, data: bytes) -> None:
        if not self.is_open:
            raise LinkLost(f"{self.name} is not open.")
        self._send(data)
        if log.isEnabledFor(logging.DEBUG):
            log.debug("%s > %s", self.name, data.hex(" "))

    def read(self, timeout: float) -> bytes:
        """Whatever arrives first (over UDP, one datagram), or nothing after `timeout` seconds."""
        if self._unread:
            data, self._unread = self._unread, b""
            return data
        if not self.is_open:
            raise LinkLost(f"{self.name} is not open.")
        data = self._receive(timeout if timeout > 0 else 0)
        if data and log.isEnabledFor(logging.DEBUG):
            log.debug("%s < %s", self.name, data.hex(" "))
        return data

    def unread(self, data: bytes) -> None:
        """Put bytes back for the next `read`."""
        self._unread = data + self._unread

    def read_count(self, count: int, timeout: float) -> bytes:
        """`count` bytes, or as many as arrive within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        data = self.read(timeout)
        while 0 < len(data) < count and (more := self.read(deadline - time.monotonic())):
            data += more
        self._unread = data[count:]
        return data[:count]

    def drain(self, quiet: float) -> bool:
        """Discard bytes until none has come for `quiet` seconds, and tell whether there were any."""
        if not self.read(quiet):
            return False
        deadline = time.monotonic() + LONGEST_DRAIN
        while self.read(quiet) and time.monotonic() < deadline:
            pass
        return True

    def send_break(self) -> None:
        """Hold the transmit line low for longer than a byte."""
        raise Refused(f"{self.name} cannot carry a BREAK. Use rfc2217:// in place of socket://.")

    def silence(self, timeout: float) -> NoReply:
        """The error for a request that got no reply."""
        return NoReply(f"no reply on {self.name} within {timeout * 1000:.0f} ms. Is the adapter powered?")

    def _lose(self, cause: object) -> NoReturn:
        self.close()
        raise LinkLost(f"lost {self.name}: {cause}.")
