"""The connection to the broker: kept up for good, and never a reason for other threads to wait."""

import logging
import select
import ssl
import threading
from collections import deque
from collections.abc import Callable, Iterable
from time import monotonic
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from bridge.config.model import Mqtt
from bridge.errors import Failure
from bridge.mqtt.backoff import RIVAL_DROPS, Backoff
from bridge.mqtt.dialing import dial, hang_up, refusal, tls_context
from bridge.waker import Waker

log = logging.getLogger("i2c2mqtt")
_SILENT = logging.Logger("bystander", logging.CRITICAL)

ANSWER_TIMEOUT = 10.0
TICK = 1.0
BACKLOG = 2000
"""Messages beyond one for each retained topic that may wait for a stalled broker."""
STALE = 5.0
"""An event that has waited this long is dropped: acting on it now would surprise."""
BATCH = 50
ACK_DELAY = 0.005
"""A message is acknowledged on the next turn, so that its link's thread gets the interpreter first."""


class Broker:
    """It remembers the latest retained payload of each topic, so nothing is queued while the broker is away.

    The callbacks run on its own thread. `publish` may be called from any.
    """

    def __init__(self, mqtt: Mqtt, *, bystander: bool = False) -> None:
        """A bystander is a client other than the bridge itself: it leaves no last will and logs nothing."""
        self.mqtt = mqtt
        self.thread = threading.Thread(target=self._serve, name="broker", daemon=True)
        self.connected = False
        self.last_turn = monotonic()
        self.on_connect: Callable[[], None] = lambda: None
        self.on_disconnect: Callable[[], None] = lambda: None
        self.on_failure: Callable[[Failure], None] = self._complain
        self.on_message: Callable[[MQTTMessage], None] = lambda message: None
        self.on_tick: Callable[[], float | None] = lambda: None
        """Called while connected: after a `wake`, and at the time that it last returned."""
        self._will = f"{mqtt.base_topic}/bridge/availability" if not bystander else None
        self._log = _SILENT if bystander else log
        self._tls = tls_context(mqtt.tls) if mqtt.tls else None
        self._lock = threading.RLock()
        """Held for every call into paho, none of which blocks once the socket is open."""
        self._client: Client | None = None
        self._retained: dict[str, str] = {}
        self._backlog: deque[tuple[str, str, bool, float]] = deque()
        self._backlog_floor = 0
        """What was left of the backlog when it was last thinned out."""
        self._subscribing: set[int | None] = set()
        self._tick = min(TICK, mqtt.keepalive / 4)
        """Pings go out on a tick, and the broker waits for them only half as long again as agreed."""
        self._inbox: list[MQTTMessage] = []
        self._unacknowledged: list[MQTTMessage] = []
        self._answer: Any = None
        self._waker = Waker()
        self._closing = threading.Event()
        self._complaint = ""

    def publish(self, topic: str, payload: str, *, retain: bool = True) -> None:
        """A retained payload is sent if it has changed, and again by `republish`."""
        with self._lock:
            if retain:
                if self._retained.get(topic) == payload:
                    return
                self._retained[topic] = payload
            self.send(topic, payload, retain=retain)

    def send(self, topic: str, payload: str, *, retain: bool) -> None:
        """Send something once, if there is a connection."""
        with self._lock:
            client = self._client
            if not (client and self.connected):
                return
            if not (self._backlog or client.want_write()):
                if client.publish(topic, payload, retain=retain).rc or client.want_write():
                    self.wake()
            elif len(self._backlog) < BACKLOG + 3 * max(len(self._retained), self._backlog_floor):
                self._backlog.append((topic, payload, retain, monotonic()))
            else:
                latest = {
                    entry[0]: entry for entry in [*self._backlog, (topic, payload, retain, 0)] if entry[2]
                }
                self._backlog, self._backlog_floor = deque(latest.values()), len(latest)

    def publish_first(self, topic: str, payload: str) -> None:
        """Publish a retained payload unless the topic has one."""
        with self._lock:
            self.publish(topic, self._retained.get(topic, payload))

    def republish(self, last: tuple[str, str]) -> None:
        """Send every retained payload again, and then one more topic and payload."""
        with self._lock:
            # Availability goes after the states, so that nothing looks available with an old one.
            for topic in sorted(self._retained, key=lambda topic: topic.endswith("/availability")):
                self._backlog.append((topic, self._retained[topic], True, 0))
            if not self._closing.is_set():
                self._backlog.append((*last, True, 0))

    def has_published(self, topic: str) -> bool:
        return topic in self._retained

    def subscribe(self, topics: Iterable[str], qos: int) -> None:
        with self._lock:
            if self._client:
                self._subscribing.add(self._client.subscribe([(topic, qos) for topic in topics])[1])

    @property
    def subscribing(self) -> bool:
        """Whether the broker still owes the answer to a subscription."""
        return bool(self._subscribing)

    def _subscribed(self, client: Client, userdata: object, number: int, reasons: Any, _: object) -> None:
        self._subscribing.discard(number)
        if any(reason.is_failure for reason in reasons):
            self._log.error("the broker refused a subscription. Check its access rules.")

    def unsubscribe(self, topics: Iterable[str]) -> None:
        with self._lock:
            if self._client:
                self._client.unsubscribe(list(topics))

    def wake(self) -> None:
        self._waker.wake()

    def close(self, timeout: float, *, offline: bool = False) -> None:
        """Send what waits and disconnect. The broker then drops the last will, so it is sent from here."""
        with self._lock:
            self._closing.set()
            if offline and self._will:
                self.send(self._will, "offline", retain=True)
        self.wake()
        if self.connected:
            self.thread.join(timeout)
        elif self.thread.ident is None:
            self._waker.close()

    def _serve(self) -> None:
        backoff = Backoff()
        while not self._closing.is_set():
            self.last_turn = began = monotonic()
            try:
                self._converse(dial(self.mqtt, self._tls, self._will))
            except Failure as failure:
                self.on_failure(failure)
                backoff.failed()
            else:
                backoff.dropped(monotonic() - began)
                self._tell_of_drop(backoff.drops)
            self._closing.wait(backoff.delay)
        self._waker.close()

    def _tell_of_drop(self, drops: int) -> None:
        if drops == RIVAL_DROPS:
            self._log.error(
                "the broker keeps dropping us right after it let us in. Another bridge probably uses the "
                "client id %r: give each its own base_topic or client_id. Backing off.",
                self.mqtt.client_id,
            )
        elif drops < RIVAL_DROPS and not self._closing.is_set():
            self._log.warning("lost the broker. Polling and counting go on.")

    def _complain(self, failure: Failure) -> None:
        if str(failure) != self._complaint:
            self._complaint = str(failure)
            self._log.error("%s Trying again in the background.", failure)

    def _converse(self, client: Client) -> None:
        """One connection, from CONNECT to its end. Raises `Failure` if it never came about."""
        self._answer, self._unacknowledged = None, []
        self._subscribing.clear()
        client.on_connect, client.on_subscribe = self._answered, self._subscribed
        client.on_message = lambda client, userdata, message: self._inbox.append(message)
        self._client = client
        deadline = monotonic() + min(ANSWER_TIMEOUT, self.mqtt.keepalive - self._tick)
        try:
            while self._answer is None and monotonic() < deadline and self._turn(client, self._tick):
                if self._closing.is_set():
                    return
            if self._answer is None and monotonic() >= deadline:
                raise Failure(f"the broker at {self.mqtt.host}:{self.mqtt.port} does not answer.")
            if self._answer is None or self._answer.is_failure:
                raise refusal(self.mqtt, self._answer and str(self._answer).lower())
            self._stay(client)
        finally:
            with self._lock:
                was_connected, self.connected, self._client = self.connected, False, None
                self._backlog.clear()
                if connection := client.socket():
                    connection.close()
            if was_connected:
                self.on_disconnect()

    def _answered(
        self, client: Client, userdata: object, flags: object, reason: Any, properties: object
    ) -> None:
        self._answer = reason

    def _stay(self, client: Client) -> None:
        self.connected, self._complaint = True, ""
        self._log.info("connected to the broker at %s:%d.", self.mqtt.host, self.mqtt.port)
        self.on_connect()
        while not self._closing.is_set() or self._backlog or client.want_write():
            due = self.on_tick()
            wait = self._tick if due is None else min(self._tick, max(0, due - monotonic()))
            if not self._turn(client, wait):
                return
        with self._lock:
            hang_up(client)

    def _turn(self, client: Client, timeout: float) -> bool:
        """Wait for the socket and serve it. Returns whether the connection is still there."""
        connection: Any = client.socket()
        buffered = isinstance(connection, ssl.SSLSocket) and connection.pending()
        if self._unacknowledged:
            timeout = min(timeout, ACK_DELAY)
        writing = [connection] if self._backlog or client.want_write() else []
        try:
            sources = [connection, self._waker]
            readable, writable, _ = select.select(sources, writing, [], 0 if buffered else timeout)
        except (OSError, TypeError, ValueError):  # a failed write on another thread has closed it
            return False
        self.last_turn = monotonic()
        if self._waker in readable:
            self._waker.clear()
        with self._lock:
            for message in self._unacknowledged:
                client.ack(message.mid, message.qos)
            failed = (buffered or connection in readable) and client.loop_read()
        self._unacknowledged, self._inbox = self._inbox, []
        for message in self._unacknowledged:
            self.on_message(message)
        with self._lock:
            if client.want_write():
                failed = failed or client.loop_write()
            if writable:
                self._drain(client)
            return not (failed or client.loop_misc())

    def _drain(self, client: Client) -> None:
        stale = monotonic() - STALE
        for _ in range(min(BATCH, len(self._backlog))):
            if client.want_write():
                return
            topic, payload, retain, when = self._backlog.popleft()
            if retain or when > stale:
                client.publish(topic, payload, retain=retain)
