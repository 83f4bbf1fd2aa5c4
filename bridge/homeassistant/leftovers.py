"""Finding out what earlier runs have left on the broker."""

import os
from collections.abc import Collection
from time import monotonic

from paho.mqtt.client import MQTTMessage

from bridge.homeassistant.discovery import Footprint, own_footprint
from bridge.mqtt.broker import Broker

TIMEOUT = 5.0
"""For a broker whose access rules swallow the marker."""
GRACE = 0.3
"""Mosquitto sends retained messages before a later marker; other brokers get this long for a total."""


class Survey:
    """MQTT never says that all retained messages have come, so this sends itself a marker after them."""

    def __init__(self, broker: Broker, totals: Collection[str]) -> None:
        self.footprints: dict[str, Footprint] = {}
        """By discovery topic."""
        self.answered = False
        self._found: dict[str, str] = {}
        self._ends = monotonic() + TIMEOUT
        self._broker = broker
        self._wanted = totals
        self._marker = f"{broker.mqtt.base_topic}/bridge/sync"
        self._nonce = os.urandom(8).hex()
        self._filters = [*totals, f"{broker.mqtt.discovery_prefix}/device/+/config", self._marker]
        broker.subscribe(self._filters, qos=0)
        broker.send(self._marker, self._nonce, retain=False)

    @property
    def ends(self) -> float:
        """A broker that has stalled is waited for: its silence does not mean that it has no total."""
        if self._broker.subscribing:
            self._ends = max(self._ends, monotonic() + TIMEOUT)
        return self._ends

    @property
    def totals(self) -> dict[str, str]:
        """By topic. What an entity of another type has left there is no total."""
        others = {topic for one in self.footprints.values() for topic in {*one.topics} - {*one.totals}}
        return {topic: payload for topic, payload in self._found.items() if topic not in others}

    def note(self, message: MQTTMessage) -> None:
        topic, payload = message.topic, message.payload
        if topic == self._marker and payload == self._nonce.encode():
            self.answered = True
            self._ends = monotonic() + (GRACE if len(self._found) < len(self._wanted) else 0)
        elif message.retain and topic in self._wanted:
            self._found[topic] = payload.decode(errors="replace")
        elif message.retain and (found := own_footprint(payload, self._broker.mqtt.base_topic)):
            self.footprints[topic] = found

    def close(self) -> None:
        self._broker.unsubscribe(self._filters)
