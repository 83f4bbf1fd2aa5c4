"""A node as its entities see it."""

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from adapters.errors import AdapterError, Refused, SettingsLost
from bridge.entities import entity_class
from bridge.entities.entity import Entity
from bridge.entities.host import Record, Timer
from bridge.entities.interlock import Interlock
from bridge.runtime.scheduler import Action, Priority
from devices.channel import Values
from devices.chips.raw import Raw

if TYPE_CHECKING:
    from bridge.runtime.node import Node


class NodeHost:
    def __init__(self, node: "Node") -> None:
        self.topic = node.topic
        self.hardware = node.config.type
        self._node = node
        self._context = node.context
        self._poller_of = {name: poller for poller in node.pollers for name in poller.channels}

    def make_entities(self) -> list[Entity]:
        node = self._node.config
        entities = [entity_class(config.type).create(config, self) for config in node.entities]
        self._context.entities.update({(node.id, entity.config.id): entity for entity in entities})
        return entities

    @property
    def online(self) -> bool:
        return bool(self._node.online)

    def now(self) -> float:
        return time.monotonic()

    def wall_time(self) -> float:
        return time.time()

    def call_later(self, delay: float, action: Action, *, exact: bool = True) -> Timer:
        priority = Priority.TIMER if exact else Priority.OTHER
        return self._node.worker.at(self.now() + delay, priority, partial(self.run, self.topic, action))

    def submit(self, topic: str, action: Action) -> None:
        self._node.worker.submit(Priority.COMMAND, partial(self.run, topic, action))

    def run(self, topic: str, action: Action) -> None:
        try:
            action()
        except AdapterError as error:  # whatever touched the hardware has told the node already
            self.report(topic, str(error))
        except Exception as error:  # a bug is logged as one, and takes only this node offline
            self.report(topic, "a bug in the bridge stopped this. Its log has the details.")
            self._node.fail(error)

    def publish(self, topic: str, payload: str, *, retain: bool = True) -> None:
        self._context.broker.publish(topic, payload, retain=retain)

    def report(self, topic: str, error: str) -> None:
        self._context.report(topic, error)

    def drive(self, outputs: Values) -> None:
        self._node.outputs.drive(outputs)

    def resuming(self, action: Action) -> None:
        try:
            action()
        except SettingsLost:
            if not self._node.recover_now():
                raise
            action()

    def send(self, data: bytes) -> None:
        node = self._node
        assert isinstance(node.device, Raw), "the configuration was checked"
        try:
            node.device.send(data)
        except Refused:
            raise
        except AdapterError as error:
            node.errors += 1
            node.verify(error)
            raise

    def read_again(self, channel: str, delay: float) -> None:
        again = partial(self._poller_of[channel].read_again, channel)
        self._node.at(self.now() + delay, Priority.INTERRUPT, again)

    def read_now(self, channel: str) -> None:
        if self._node.ready:
            self._poller_of[channel].read()

    def toggle(self, target: tuple[str, str]) -> None:
        entity = self._context.entities[target]

        def toggle() -> None:
            if not entity.host.online:
                raise Refused(f"{target[0]} is offline.")
            entity.toggle()

        entity.host.submit(entity.topic, toggle)

    def interlock(self, group: str) -> Interlock:
        return self._context.interlocks[group.casefold()]

    def recall(self, entity: str) -> Record:
        return self._context.store.get(f"{self._node.config.id}/{entity}")

    def remember(
        self, entity: str, record: Record, then: Callable[[], None], *, durable: bool = False
    ) -> None:
        self._context.store.save(f"{self._node.config.id}/{entity}", record, then, durable=durable)
