"""One running configuration: its links, nodes, broker and store, wired together."""

import threading
from collections.abc import Mapping
from functools import partial
from time import monotonic

from paho.mqtt.client import MQTTMessage

from adapters.links.link import Link
from bridge.config.model import Config
from bridge.homeassistant.announcer import Announcer
from bridge.mqtt.broker import Broker
from bridge.mqtt.router import Router, command_filters
from bridge.runtime.adapter_node import AdapterNode
from bridge.runtime.assembly import Line, assemble
from bridge.runtime.context import Context
from bridge.runtime.diagnostics import LinkWatch
from bridge.runtime.node import Node
from bridge.runtime.scheduler import Priority, Worker
from bridge.state.store import Store, is_lasting
from devices.channel import OUTPUT_ROLES

LINK_PATIENCE, STORE_PATIENCE, BROKER_PATIENCE = 3.0, 3.0, 1.0
"""What each may take to stop. Together they stay below the ten seconds that Docker grants."""
HUNG = 90.0
"""Longer than the slowest transfer: 128 bytes at 40 Hz."""


class Bridge:
    def __init__(
        self, config: Config, links: Mapping[str, Link] | None = None, *, after: "Bridge | None" = None
    ) -> None:
        """`after` is the bridge that was stopped to reload the configuration."""
        self._config = config
        lines = assemble(config, links)
        self.warnings = [*config.warnings, *(line.warning for line in lines if line.warning)]
        self.broker = Broker(config.mqtt)
        self.store: Store = Store(config.state_dir, after.store.legacy if after else None)
        self.context = Context(config.mqtt.base_topic, self.broker, self.store, reloaded=after is not None)
        self.nodes: list[Node] = []
        self._links: dict[Worker, list[Node]] = {}
        self._watches = [self._add_line(line) for line in lines]
        self._router = Router(self.context, self.nodes)
        self._announcer = Announcer(self.context, self.nodes)
        self.context.on_availability = self.broker.wake
        self.broker.on_connect = self._connected
        self.broker.on_disconnect = partial(self._tell_entities, connected=False)
        self.broker.on_message = self._received
        self.broker.on_tick = self._announcer.tick

    def _add_line(self, line: Line) -> LinkWatch:
        worker = Worker(line.link, line.name)
        adapters = [AdapterNode(adapter, worker, self.context, line.stretch) for adapter in line.adapters]
        for adapter in adapters:
            adapter.neighbours = [other for other in adapters if other is not adapter]
            adapter.begin()
        worker.on_unasked = adapters[0].listen
        self._links[worker] = [node for adapter in adapters for node in (adapter, *adapter.children)]
        self.nodes += self._links[worker]
        return LinkWatch(worker, adapters)

    @property
    def threads(self) -> list[threading.Thread]:
        return [self.store.thread, self.broker.thread, *(worker.thread for worker in self._links)]

    def start(self) -> None:
        # An output that returns to the file a year later must not come back on. A total should.
        outputs = {
            "/".join(key)
            for key, entity in self.context.entities.items()
            if any(bound.use.role & OUTPUT_ROLES for bound in entity.config.bindings.values())
        }
        for key, record in self.store.records.items():
            if key not in outputs and not is_lasting(key, record):
                self.store.save(key, {}, lambda: None)
        self._tell_entities(connected=False)
        self.update_diagnostics()
        for thread in self.threads:
            thread.start()

    def _connected(self) -> None:
        self.broker.subscribe([*command_filters(self.context.base_topic), self._announcer.birth_topic], qos=1)
        self._announcer.connected()
        self._tell_entities(connected=True)

    def _received(self, message: MQTTMessage) -> None:
        if not self._router.route(message):
            self._announcer.note(message)

    def _tell_entities(self, *, connected: bool) -> None:
        def tell(nodes: list[Node]) -> None:
            for node in nodes:
                for entity in node.entities:
                    node.guard(partial(entity.on_broker, connected))

        for worker, nodes in self._links.items():
            worker.submit(Priority.UPKEEP, partial(tell, nodes))

    def update_diagnostics(self) -> None:
        for watch in self._watches:
            watch.update()

    @property
    def moving(self) -> bool:
        return any(entity.moving for entity in self.context.entities.values())

    def trouble(self) -> str | None:
        """Why the bridge is not healthy. Hardware that is away is not its fault."""
        limit = monotonic() - HUNG
        for worker in self._links:
            if worker.last_turn < limit:
                return f"the link of {worker.thread.name} hangs."
        if (self.store.busy_since or limit) < limit:
            return "writing the state hangs."
        if not self.broker.connected or self.broker.last_turn < limit:
            return f"there is no connection to the broker at {self.broker.mqtt.host}:{self.broker.mqtt.port}."
        return None

    def stop(self, successor: Config | None = None) -> None:
        """A successor takes over the pulses that it still knows of, and under our topics stays online."""
        heirs = _wiring(successor) if successor else {}
        own = _wiring(self._config)

        def wind_up(nodes: list[Node]) -> None:
            for node in nodes:
                for entity in node.entities:
                    key = (node.config.id, entity.config.id)
                    node.guard(partial(entity.stop, reloading=heirs.get(key) == own[key]))
                node.stop()

        self._router.closed = True
        for worker, nodes in self._links.items():
            worker.stop(partial(wind_up, nodes))
        deadline = monotonic() + LINK_PATIENCE
        for worker in self._links:
            worker.thread.join(max(0, deadline - monotonic()))
        self._router.abandon()
        self.store.close(STORE_PATIENCE)
        staying = successor is not None and _place(successor) == _place(self._config)
        self.broker.close(BROKER_PATIENCE, offline=not staying)


def _place(config: Config) -> tuple[str, int, str]:
    return config.mqtt.host, config.mqtt.port, config.mqtt.base_topic


def _wiring(config: Config) -> dict[tuple[str, str], object]:
    """For each entity, all that decides which pins it drives and whether it ends a pulse on them."""
    adapters = {node.id: node.settings for node in config.adapters}
    return {
        (node.id, entity.id): (
            (node.type, adapters[node.adapter or node.id], node.multiplexer, node.address),
            (entity.type, entity.bindings, "pulse" in entity.settings),
        )
        for node in [*config.adapters, *config.devices]
        for entity in node.entities
    }
