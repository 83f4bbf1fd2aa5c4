"""Decoding the stream of the Daubach adapter's monitor mode: each bus byte, then `A` or `N`.

The stream shows no start or stop conditions. A transaction is taken to end at a byte that was not
acknowledged, at a pause, or where a write goes on with its own chip's address.
"""

from typing import NamedTuple

ACKNOWLEDGED, NOT_ACKNOWLEDGED = b"AN"
LONGEST_TRANSACTION = 4096
"""Bytes after which a transaction is handed out in parts, so that memory stays bounded."""


class Transaction(NamedTuple):
    address: int
    reading: bool
    data: bytes
    refused: bool = False
    """The address, or the last byte of a write, was not acknowledged."""

    def as_json(self) -> dict[str, object]:
        return {
            "address": f"0x{self.address:02x}",
            "direction": "read" if self.reading else "write",
            "data": list(self.data),
            **({"acknowledged": False} if self.refused else {}),
        }


class MonitorDecoder:
    """Takes the stream in any pieces. It does no I/O and has no clock."""

    def __init__(self) -> None:
        self._byte: int | None = None
        """A bus byte whose `A` or `N` has not come yet."""
        self._head: int | None = None
        """The address byte of the transaction under way."""
        self._data = bytearray()

    def feed(self, stream: bytes) -> list[Transaction]:
        """The transactions that these bytes complete."""
        done: list[Transaction] = []
        for character in stream:
            if self._byte is not None and character in (ACKNOWLEDGED, NOT_ACKNOWLEDGED):
                done += self._take(self._byte, character == ACKNOWLEDGED)
                self._byte = None
            else:  # a byte that got no mark is dropped, which finds the pairs again after a loss
                self._byte = character
        return done

    def pause(self) -> list[Transaction]:
        """The bus has fallen quiet: the transaction under way, if there is one."""
        self._byte = None
        return self._finish()

    def _take(self, byte: int, acknowledged: bool) -> list[Transaction]:
        done: list[Transaction] = []
        head = self._head
        if head is None or (not head & 1 and byte >> 1 == head >> 1):
            done = self._finish()
            self._head = head = byte
        else:
            if len(self._data) == LONGEST_TRANSACTION:
                done = self._finish()
                self._head = head
            self._data.append(byte)
        if not acknowledged:
            done += self._finish(refused=not (head & 1 and self._data))
        return done

    def _finish(self, refused: bool = False) -> list[Transaction]:
        head, data = self._head, bytes(self._data)
        self._head = None
        self._data.clear()
        return [] if head is None else [Transaction(head >> 1, bool(head & 1), data, refused)]
