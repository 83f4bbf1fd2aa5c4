"""An adapter, and the devices on its bus."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from time import monotonic

from adapters.errors import AdapterError, DamagedReply, LinkLost, NoAcknowledge, NoReply, SettingsLost
from adapters.i2c import CHIP_ADDRESSES, Steps
from bridge.runtime.assembly import Adapter, Part
from bridge.runtime.context import Context
from bridge.runtime.node import Node
from bridge.runtime.scheduler import Priority, Worker
from devices.chip import Chip
from devices.kit.multiplexer import Multiplexer

ROUNDS_AFTER_INTERRUPT = 2
"""Chips share the line, and one can hide another's edge: they are read until two rounds agree."""


class AdapterNode(Node):
    def __init__(self, adapter: Adapter, worker: Worker, context: Context, stretch: float) -> None:
        super().__init__(Part(adapter.config, adapter.board, adapter.plans), worker, context, stretch)
        self.board = adapter.board
        self.driver = adapter.board.driver
        self.children = [DeviceNode(part, self, stretch) for part in adapter.chips]
        self.multiplexers = [child.device for child in self.children if isinstance(child.device, Multiplexer)]
        self.neighbours: list[AdapterNode] = []
        """The other adapters on the same link."""
        self.started = False
        """Whether the bus can be used. That is so a little earlier than the adapter is ready."""
        self.reconnects = 0
        self._was_online = False
        interrupting = [child for child in self.children if child.config.settings.get("interrupt")]
        self._hastened = [poller for child in interrupting for poller in child.pollers if poller.digital]
        for poller in self._hastened:
            poller.on_hastened_change = partial(self._hasten, 1)
        self.board.on_interrupt = partial(self._hasten, ROUNDS_AFTER_INTERRUPT)
        self.board.on_values = lambda values: self.soon(Priority.INTERRUPT, partial(self.dispatch, values))
        self.board.on_received = self._received

    def _hasten(self, rounds: int) -> None:
        for poller in self._hastened:
            poller.hasten(rounds)

    def _received(self, source: str, message: Mapping[str, object]) -> None:
        self.context.broker.publish(f"{self.topic}/received/{source}", json.dumps(message), retain=False)

    def set_up(self) -> Steps[None]:
        """The adapter, then chips with outputs, then its own outputs: a safety relay may feed them all."""
        self.driver.link.open()
        self.driver.start()
        found = yield from self.outputs.recall()
        for multiplexer in self.multiplexers:
            multiplexer.forget()
        self.started = True
        first = [child for child in self.children if child.outputs.names or child.device in self.multiplexers]
        for child in first:
            yield from child.bring_up_early()
        yield from self.outputs.set_up(found)
        self._beat_later()
        for child in self.children:
            if child not in first:
                child.begin(Priority.OTHER)

    def _beat_later(self) -> None:
        # Commands may go first: each one feeds a watchdog too, and they give way after a run.
        self.at(monotonic() + self.driver.check_interval, Priority.INTERRUPT, self._beat)

    def _beat(self) -> None:
        self.attempt(self.driver.check)
        self._beat_later()

    def listen(self) -> None:
        if self.started:
            self.guard(partial(self.attempt, self.driver.listen))
        else:
            self.driver.link.close()

    def halt_dependents(self) -> None:
        self.started = False
        for child in self.children:
            child.halt()

    def set_online(self, online: bool) -> None:
        if online:
            self.reconnects += self._was_online and not self.online
            self._was_online = True
        else:
            for child in self.children:
                child.set_online(False)
            if not any(neighbour.started for neighbour in self.neighbours):
                self.driver.link.close()
        super().set_online(online)

    def publish_availability(self, online: bool) -> None:
        self.context.broker.publish(f"{self.topic}/connected", "ON" if online else "OFF")
        super().publish_availability(online)

    def blamed_for(self, error: Exception) -> Exception | None:
        """What is wrong with the adapter, if that is why one of its chips failed."""
        if isinstance(error, LinkLost):
            return error
        if isinstance(error, NoReply | DamagedReply | SettingsLost):
            check = self.driver.check
            try:
                check() if isinstance(error, NoReply) else self.attempt(check)
            except Exception as own:  # a bug in its driver is the adapter's too
                return own
        return None


class DeviceNode(Node):
    device: Chip

    def __init__(self, part: Part, adapter: AdapterNode, stretch: float) -> None:
        super().__init__(part, adapter.worker, adapter.context, stretch)
        self.adapter = adapter
        if self.borrowed:
            self.borrowed.start(partial(self.worker.submit, Priority.OTHER))

    def bring_up_early(self) -> Steps[None]:
        """As a step of the adapter's own set-up, which a missing chip must not hold up."""
        try:
            yield from self.bring_up()
        except Exception as error:
            if own := self.adapter.blamed_for(error):
                raise own from None
            super().fail(error)

    def recover_now(self) -> bool:
        return (self.adapter.ready or self.adapter.recover_now()) and super().recover_now()

    def reach_once_more(self) -> bool:
        return self.adapter.reach_once_more() and super().reach_once_more()

    def fail(self, error: Exception) -> None:
        if not self.adapter.started:  # an entity's timer has failed: the adapter's return starts us again
            self.complain(error)
        elif own := self.adapter.blamed_for(error):
            self.adapter.fail(own)
        else:
            super().fail(error)

    def explain(self, error: AdapterError) -> str:
        """An address that was written as 20 for 0x20 is valid, but nothing answers there."""
        digits = str(self.config.address)
        meant = int(digits, 16)
        with suppress(AdapterError):  # the adapter's next check finds whatever that was
            if isinstance(error, NoAcknowledge) and meant in CHIP_ADDRESSES and self._answers(meant):
                return f"{error} A chip answers at 0x{digits}: for that one write 0x{digits}, not {digits}."
        return super().explain(error)

    def _answers(self, address: int) -> bool:
        if self.borrowed or any(other.config.address == address for other in self.adapter.children):
            return False
        return self.device.chip.bus.probe(address)
