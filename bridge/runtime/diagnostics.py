"""Each adapter's diagnostic entities, and the warning about a link that is asked for too much."""

import logging
from collections.abc import Sequence
from time import monotonic

from bridge.entities.entity import Component
from bridge.runtime.adapter_node import AdapterNode
from bridge.runtime.assembly import FULL
from bridge.runtime.scheduler import Worker

log = logging.getLogger("i2c2mqtt")

WINDOW = 5.0
LOAD_DEADBAND = 2
"""Percentage points, so that a steady link keeps quiet."""

_SENSORS: dict[str, Component] = {
    "connected": {"platform": "binary_sensor", "name": "Connected", "device_class": "connectivity"},
    "link_load": {"name": "Link load", "unit_of_measurement": "%", "state_class": "measurement"},
    "errors": {"name": "Errors", "state_class": "total_increasing"},
    "reconnects": {"name": "Reconnects", "state_class": "total_increasing"},
}


def diagnostic_components(topic: str, shared: Component) -> dict[str, Component]:
    base = {"platform": "sensor", "entity_category": "diagnostic", **shared}
    return {key: {**base, **own, "state_topic": f"{topic}/{key}"} for key, own in _SENSORS.items()}


class LinkWatch:
    def __init__(self, worker: Worker, adapters: Sequence[AdapterNode]) -> None:
        self._worker = worker
        self._adapters = adapters
        self._before = self._sample()
        self._load: int | None = None
        self._warned = False

    def _sample(self) -> tuple[float, float, int]:
        return monotonic(), self._worker.idle_seconds(), self._worker.overruns

    def update(self) -> None:
        sample = self._sample()
        elapsed, idle, overruns = (now - before for now, before in zip(sample, self._before, strict=True))
        if elapsed >= WINDOW / 2:
            self._before = sample
            self._note_load(max(0, 1 - idle / elapsed), overruns > 0)
        for node in self._adapters:
            errors = node.errors + sum(child.errors for child in node.children)
            for key, value in (
                ("link_load", self._load),
                ("errors", errors),
                ("reconnects", node.reconnects),
            ):
                if value is not None:
                    node.context.broker.publish(f"{node.topic}/{key}", str(value))

    def _note_load(self, load: float, late: bool) -> None:
        if self._load is None or abs(100 * load - self._load) >= LOAD_DEADBAND:
            self._load = round(100 * load)
        if load > FULL and late and not self._warned and all(node.online for node in self._adapters):
            self._warned = True
            log.warning(
                "%s: the link is asked for more than it can carry. Commands and digital inputs go first, "
                "and the rest is read less often. Lengthen the shortest intervals.",
                self._worker.thread.name,
            )
