"""Keeping Home Assistant and the broker in step with the configuration, at every connect and birth."""

import json
import logging
from time import monotonic

from paho.mqtt.client import MQTTMessage

from bridge.homeassistant.discovery import Footprint, Message, describe, device_id, footprint
from bridge.homeassistant.leftovers import Survey
from bridge.mqtt.broker import Broker
from bridge.runtime.runtime import Runtime
from bridge.state.store import Store

log = logging.getLogger("i2c2mqtt")

ANNOUNCED = "bridge/announced"
SETTLE_TIME = 2.0
"""How long `online` waits for hardware that has neither answered nor failed yet."""


class Announcer:
    """Runs on the broker's thread."""

    def __init__(self, runtime: Runtime, broker: Broker, store: Store) -> None:
        self._runtime, self._broker, self._store = runtime, broker, store
        self._base = broker.mqtt.base_topic
        self.birth_topic = f"{broker.mqtt.discovery_prefix}/status"
        self._settles = monotonic() + SETTLE_TIME
        self._unsettled = [f"{self._base}/{node.config.id}/availability" for node in runtime.nodes]
        self._survey: Survey | None = None
        self._leftovers: dict[str, Footprint] | None = None
        """What earlier runs announced; None until the broker has been asked."""
        self._owed = False

    def connected(self) -> None:
        self._owed = True
        if self._leftovers is None:
            totals = {f"{self._base}/{topic}" for topic in self._runtime.awaiting_earlier_state()}
            self._survey = Survey(self._broker, totals)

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
        self._unsettled = [topic for topic in self._unsettled if not self._broker.has_published(topic)]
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
                self._base,
            )
        totals = survey.totals
        for topic in self._runtime.awaiting_earlier_state():
            self._runtime.resume(topic, totals.get(f"{self._base}/{topic}"))
        # The store knows what a broker without persistence forgot; the broker, what a lost store did.
        self._leftovers = stored_footprints(self._store.get(ANNOUNCED), self._base)
        self._leftovers |= survey.footprints

    def _announce(self) -> None:
        broker, base_topic = self._broker, self._base
        leftovers, footprints = self._leftovers or {}, {}
        for node in self._runtime.describe():
            message = describe(node, base_topic)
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
        self._store.save(ANNOUNCED, footprint_record(footprints, base_topic), lambda: None)
        for topic in self._unsettled:  # or the broker's `online` from before a kill would stand
            broker.publish_first(topic, "offline")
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
