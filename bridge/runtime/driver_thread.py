"""Running a driver that sleeps on a thread of its own, so that it holds the link only for its transfers."""

import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from adapters.i2c import I2cBus, Steps, finish
from devices.device import as_steps

T = TypeVar("T")

Outcome = tuple[Any, Exception | None]
LOOK_AGAIN = 0.01


def _attempt(action: Callable[[], Any], outcome: "queue.SimpleQueue[Outcome]") -> None:
    try:
        outcome.put((action(), None))
    except Exception as error:  # raised again on the thread that waits for it
        outcome.put((None, error))


def _result(outcome: "queue.SimpleQueue[Outcome]") -> Any:
    result, error = outcome.get()
    if error:
        raise error
    return result


class BorrowedBus(I2cBus):
    def __init__(self, bus: I2cBus) -> None:
        self.limits = bus.limits
        self._bus = bus
        self._calls: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()

    def start(self, submit: Callable[[Callable[[], None]], None]) -> None:
        """`submit` runs an action on the link's thread."""
        self._submit = submit
        threading.Thread(target=self._serve, name="borrower", daemon=True).start()

    def stop(self) -> None:
        self._calls.put(None)

    def _serve(self) -> None:
        while call := self._calls.get():
            call()

    def call(self, method: Callable[[], T | Steps[T]]) -> Steps[T]:
        """On the link's thread: have the driver's thread run a method, and hand the link back meanwhile."""
        outcome: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._calls.put(partial(_attempt, lambda: finish(as_steps(method())), outcome))
        while outcome.empty():
            yield LOOK_AGAIN
        result: T = _result(outcome)
        return result

    def _borrow(self, action: Callable[[], T]) -> T:
        outcome: queue.SimpleQueue[Outcome] = queue.SimpleQueue()
        self._submit(partial(_attempt, action, outcome))
        result: T = _result(outcome)
        return result

    def _transfer(self, address: int, write: bytes, read: int) -> bytes:
        return self._borrow(partial(self._bus.transfer, address, write, read))

    def probe(self, address: int) -> bool:
        return self._borrow(partial(self._bus.probe, address))

    def cost(self, write: int, read: int) -> float:
        return self._bus.cost(write, read)
