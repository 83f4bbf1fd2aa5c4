"""Simulators in place of a configuration's adapters and chips."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from adapters.catalogue import driver_class
from adapters.links.link import Link
from adapters.simulated.bus import Bus
from adapters.simulated.catalogue import make_firmware, make_port
from adapters.simulated.firmware import Firmware
from adapters.simulated.part import Part
from adapters.simulated.port import Port
from bridge.config.model import Config, NodeConfig
from bridge.daemon import Daemon
from bridge.errors import Failure
from bridge.homeassistant.purge import Purge
from bridge.runtime.assembly import link_identity
from devices.simulated.model import make_model

log = logging.getLogger("i2c2mqtt")


class Simulation(ExitStack):
    """The hardware that a configuration describes. Its ports serve inside `with`."""

    def __init__(self, config: Config, *, paced: bool = False) -> None:
        super().__init__()
        self.parts: dict[str, Part] = {}
        """Each adapter's firmware and each device's model, by the node's id."""
        self.buses: dict[str, Bus] = {}
        """The bus that each adapter masters and each device sits on."""
        self.ports: dict[str, Port] = {}
        self._adapters = config.adapters
        lines: dict[str, list[tuple[NodeConfig, Firmware]]] = {}
        for node in config.adapters:
            self.parts[node.id] = firmware = make_firmware(node.type, node.settings)
            self.buses[node.id] = firmware.bus
            link = driver_class(node.type).make_link(node.settings)
            lines.setdefault(link_identity(link), []).append((node, firmware))
        for line in lines.values():
            port = make_port(*(firmware for _, firmware in line), paced=paced)
            self.ports |= {node.id: port for node, _ in line}
        for node in config.devices:
            bus = self.buses[node.adapter or ""]
            if node.multiplexer:
                bus = vars(self.parts[node.multiplexer[0]])["buses"][node.multiplexer[1]]
            self.parts[node.id] = model = make_model(node.type, node.settings)
            self.buses[node.id] = bus
            bus.attach(node.address, model)

    def __enter__(self) -> "Simulation":
        for port in dict.fromkeys(self.ports.values()):
            self.enter_context(port)
        return self

    def links(self) -> dict[str, Link]:
        return {node.id: self.ports[node.id].link(node.type, node.settings) for node in self._adapters}


def as_guest(config: Config, suffix: str) -> Config:
    """For a user's broker: a base topic of its own, and names that nobody takes for the real devices'."""

    def marked(nodes: Sequence[NodeConfig]) -> list[NodeConfig]:
        return [node._replace(name=f"{node.name} (simulated)") for node in nodes]

    mqtt = config.mqtt
    mqtt = mqtt._replace(base_topic=f"{mqtt.base_topic}-{suffix}", client_id=f"{mqtt.client_id}-{suffix}")
    log.info("simulating under the base topic %s.", mqtt.base_topic)
    return config._replace(mqtt=mqtt, adapters=marked(config.adapters), devices=marked(config.devices))


@contextmanager
def simulated_daemon(config: Config) -> Iterator[tuple[Daemon, Simulation]]:
    """A daemon whose state is temporary, and which removes itself from the broker when it ends."""
    with tempfile.TemporaryDirectory(prefix="i2c2mqtt-") as folder, Simulation(config) as simulation:
        config = config._replace(state_dir=Path(folder))
        try:
            yield Daemon(config, links=simulation.links()), simulation
        finally:
            try:
                Purge(config, {}).run()
            except Failure as failure:
                log.warning("the simulation could not remove itself from the broker: %s", failure)
