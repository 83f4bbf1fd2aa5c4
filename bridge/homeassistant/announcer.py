"""Keeping Home Assistant and the broker in step with the configuration, at every connect and birth."""

import json
import logging
from collections.abc import Sequence
from functools import partial
from time import monotonic

from paho.mqtt.client import MQTTMessage

from bridge.entities.counter import Counter
from bridge.homeassistant.discovery import Footprint, Message, describe, device_id, footprint
from bridge.homeassistant.leftovers import Survey
from bridge.runtime.context import Context
from bridge.runtime.node import Node

log = logging.getLogger("i2c2mqtt")

ANNOUNCED = "bridge/announced"
SETTLE_TIME = 2.0
"""How long `online` waits for hardware that has neither answered nor failed yet."""


class Announcer:
    """Runs on the broker's thread."""

    def __init__(self, context: Context, nodes: Sequence[Node]) -> None:
        self._context = context
        self._broker = context.broker
        self._nodes = nodes
        self.birth_topic = f"{self._broker.mqtt.discovery_prefix}/status"
        self._settles = monotonic() + SETTLE_TIME
        self._unsettled = list(nodes)
        self._survey: Survey | None = None
        self._leftovers: dict[str, Footprint] | None = None
        """What earlier runs announced; None until the broker has been asked."""
        self._owed = False

    def _unanchored(self) -> list[Counter]:
        entities = self._context.entities.values()
        return [entity for entity in entities if isinstance(entity, Counter) and not entity.anchored]

    def connected(self) -> None:
        self._owed = True
        if self._leftovers is None:
            self._survey = Survey(self._broker, {counter.topic for counter in self._unanchored()})

    def note(self, message: MQTTMessage) -> None:
        if message.topic == self.birth_topic:
            self._owed |= message.payload == b"online" and not message.retain
        elif self._survey:
            self._survey.note(message)

    def tick(self) -> float | None:
        if not self._owed:
            return None
        if self._survey:
            if monotonic() < self._survey.ends:
                return self._survey.ends
            self._conclude(self._survey)
        published = self._broker.has_published
        self._unsettled = [node for node in self._unsettled if not published(f"{node.topic}/availability")]
        if self._unsettled and monotonic() < self._settles:
            return self._settles
        self._owed = False
        self._announce()
        return None

    def _conclude(self, survey: Survey) -> None:
        survey.close()
        self._survey = None
        if not survey.answered:
            log.warning(
                "the broker does not pass on our messages. Its access rules must let us read and write %s/#.",
                self._context.base_topic,
            )
        totals = survey.totals
        for counter in self._unanchored():
            counter.host.submit(counter.topic, partial(counter.anchor, totals.get(counter.topic)))
        # The store knows what a broker without persistence forgot; the broker, what a lost store did.
        self._leftovers = stored_footprints(self._context.store.get(ANNOUNCED), self._context.base_topic)
        self._leftovers |= survey.footprints

    def _announce(self) -> None:
        broker, base_topic = self._broker, self._context.base_topic
        leftovers, footprints = self._leftovers or {}, {}
        for node in self._nodes:
            message = describe(node)
            topic = f"{broker.mqtt.discovery_prefix}/device/{device_id(base_topic, node.config.id)}/config"
            footprints[topic] = footprint(message)
            if topic in leftovers:
                self._remove_components(topic, message, leftovers[topic])
            if message["components"]:
                broker.send(topic, json.dumps(message), retain=True)
        for topic in leftovers.keys() - footprints.keys():
            if leftovers[topic].platforms:
                broker.send(topic, "", retain=True)
        states = {state for found in footprints.values() for state in found.topics}
        for state in {state for found in leftovers.values() for state in found.topics} - states:
            broker.send(state, "", retain=True)
        self._leftovers = {}
        self._context.store.save(ANNOUNCED, footprint_record(footprints, base_topic), lambda: None)
        for node in self._unsettled:  # or the broker's `online` from before a kill would stand
            broker.publish_first(f"{node.topic}/availability", "offline")
        broker.republish(last=(f"{base_topic}/bridge/availability", "online"))

    def _remove_components(self, topic: str, message: Message, before: Footprint) -> None:
        """Home Assistant drops a component when it is reduced to its platform, not when it is left out."""
        now = footprint(message).platforms
        gone = {key: {"platform": old} for key, old in before.platforms.items() if now.get(key) != old}
        if gone and now:
            reduced = {**message, "components": {**message["components"], **gone}}
            self._broker.send(topic, json.dumps(reduced), retain=True)
        elif gone:
            self._broker.send(topic, "", retain=True)
        # A state of the old type would mean nothing, or something else, to the new one.
        for key in gone.keys() & now.keys():
            self._broker.send(message["components"][key]["unique_id"], "", retain=True)


def footprint_record(footprints: dict[str, Footprint], base_topic: str) -> Message:
    return {"base_topic": base_topic, "devices": {topic: list(found) for topic, found in footprints.items()}}


def stored_footprints(record: Message, base_topic: str) -> dict[str, Footprint]:
    """Those under another base topic are left alone: the folder may be a copy for a second bridge."""
    if record.get("base_topic") != base_topic:
        return {}
    return {topic: Footprint(*found) for topic, found in record["devices"].items()}
