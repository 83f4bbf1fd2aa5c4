"""What the nodes of one bridge share."""

import json
import logging
import re
from collections import defaultdict
from collections.abc import Callable
from time import monotonic

from bridge.entities.entity import Entity
from bridge.entities.interlock import Interlock
from bridge.mqtt.broker import Broker
from bridge.state.store import Store

log = logging.getLogger("i2c2mqtt")

LONGEST_TOPIC_SHOWN = 256
REPORTS_LOGGED = 50
"""In a minute. A client that loops on a wrong command must not fill the disk."""


class Context:
    def __init__(self, base_topic: str, broker: Broker, store: Store, *, reloaded: bool) -> None:
        self.base_topic = base_topic
        self.broker = broker
        self.store = store
        self.reloaded = reloaded
        self.entities: dict[tuple[str, str], Entity] = {}
        self.interlocks: defaultdict[str, Interlock] = defaultdict(Interlock)
        self.on_availability: Callable[[], None] = lambda: None
        self._reports = (0.0, 0)

    def report(self, topic: str, error: str) -> None:
        """Tell of a command that was refused or failed."""
        topic = topic[:LONGEST_TOPIC_SHOWN]
        since, reports = self._reports
        if monotonic() > since + 60:
            since, reports = monotonic(), 0
        self._reports = (since, reports + 1)
        if reports < REPORTS_LOGGED:
            log.warning("%s: %s", re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", topic), error)
        elif reports == REPORTS_LOGGED:
            log.warning("for up to a minute, further failed commands are only reported on bridge/error.")
        message = json.dumps({"topic": topic, "error": error})
        self.broker.publish(f"{self.base_topic}/bridge/error", message, retain=False)
