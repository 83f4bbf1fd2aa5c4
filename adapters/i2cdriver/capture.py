"""Decoding the stream of the I2CDriver's capture mode: two symbols in each byte, the high one first."""

from adapters.daubach_rs232.monitor import LONGEST_TRANSACTION, Transaction

START, STOP = 1, 2
BITS = 8
"""From this on, a symbol has three bits from the bus. Three of them are a byte and its acknowledge."""


class CaptureDecoder:
    """Takes the stream in any pieces. What comes before the first start condition is dropped."""

    def __init__(self) -> None:
        self._started = False
        self._triples: list[int] = []
        self._head: int | None = None
        self._data = bytearray()
        self._refused = False

    def feed(self, stream: bytes) -> list[Transaction]:
        """The transactions that these bytes complete."""
        done: list[Transaction] = []
        for symbol in (half for byte in stream for half in divmod(byte, 16)):
            if symbol in (START, STOP):
                done += self._hand_out()
                self._started, self._head, self._triples = symbol == START, None, []
            elif symbol >= BITS and self._started:
                self._triples.append(symbol - BITS)
                if len(self._triples) == 3:
                    (high, middle, low), self._triples = self._triples, []
                    done += self._take(high << 5 | middle << 2 | low >> 1, acknowledged=not low & 1)
        return done

    def _take(self, byte: int, acknowledged: bool) -> list[Transaction]:
        if self._head is None:
            self._head, self._refused = byte, not acknowledged
            return []
        done = self._hand_out() if len(self._data) == LONGEST_TRANSACTION else []
        self._data.append(byte)
        self._refused |= not (acknowledged or self._head & 1)  # a master ends each read without one
        return done

    def _hand_out(self) -> list[Transaction]:
        head, data = self._head, bytes(self._data)
        self._data.clear()
        return [] if head is None else [Transaction(head >> 1, bool(head & 1), data, self._refused)]
