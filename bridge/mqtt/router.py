"""From a message on a command topic to the entity or request that it is for."""

import logging
from collections.abc import Callable, Sequence
from functools import partial

from paho.mqtt.client import MQTTMessage

from adapters.errors import Refused
from bridge.mqtt.requests import Requests
from bridge.runtime.adapter_node import AdapterNode
from bridge.runtime.context import Context
from bridge.runtime.node import Node
from bridge.runtime.scheduler import Action, Priority

log = logging.getLogger("i2c2mqtt")

LARGEST_PAYLOAD = 64 * 1024
MOST_WAITING = 10_000
STOPPING = "the bridge is stopping or reloading. Send it again."


def command_filters(base_topic: str) -> list[str]:
    levels = ("+/+/set", "+/+/position/set", "+/+/brightness/set", "+/request/+")
    return [f"{base_topic}/{below}" for below in levels]


class Router:
    """Runs on the broker's thread."""

    def __init__(self, context: Context, nodes: Sequence[Node]) -> None:
        self._context = context
        self.closed = False
        """Set once the links' threads take no more work."""
        self._waiting: dict[Action, str] = {}
        """Each command that its link has not begun, and its topic."""
        self._handlers = {
            topic: (node, handler)
            for node in nodes
            for entity in node.entities
            for topic, handler in entity.commands().items()
        }
        self._requests = {
            f"{node.topic}/request": Requests(node) for node in nodes if isinstance(node, AdapterNode)
        }

    def route(self, message: MQTTMessage) -> bool:
        """Handle a command, and tell whether the message was one."""
        topic = message.topic
        receive: Callable[[str], None]
        if found := self._handlers.get(topic):
            receive, refuse = partial(self._command, topic, *found), partial(self._context.report, topic)
        else:
            head, _, last = topic.rpartition("/")
            if requests := self._requests.get(head):
                receive, refuse = partial(requests.receive, last), partial(requests.refuse, last)
            elif topic.startswith(f"{self._context.base_topic}/") and (
                last == "set" or head.endswith("/request")
            ):
                receive, refuse = _unknown, partial(self._context.report, topic)
            else:
                return False
        if message.retain:
            log.warning(
                "ignored the retained command on %a. Clear it by publishing an empty retained message.", topic
            )
            return True
        try:
            if self.closed:
                raise Refused(STOPPING)
            receive(_text(message.payload))
        except Refused as error:
            refuse(str(error))
        return True

    def _command(self, topic: str, node: Node, handler: Callable[[str], None], payload: str) -> None:
        def run() -> None:
            del self._waiting[run]
            _require_online(node)
            handler(payload)

        _require_online(node)  # here too, or it would be kept while the link's thread tries to connect
        if node.worker.waiting(Priority.COMMAND) >= MOST_WAITING:
            raise Refused(f"{MOST_WAITING} commands are waiting already. Send them more slowly.")
        self._waiting[run] = topic
        node.host.submit(topic, run)

    def abandon(self) -> None:
        """Report all that the links have left undone. From any thread, once theirs have ended."""
        for topic in self._waiting.copy().values():
            self._context.report(topic, STOPPING)
        for requests in self._requests.values():
            requests.abandon(STOPPING)


def _require_online(node: Node) -> None:
    if not node.online:
        raise Refused(f"{node.config.id} is offline.")


def _unknown(payload: str) -> None:
    raise Refused("nothing takes commands on this topic. Check the names of the node and the entity.")


def _text(payload: bytes | bytearray) -> str:
    if len(payload) > LARGEST_PAYLOAD:
        raise Refused(f"the payload has {len(payload)} bytes; the limit is {LARGEST_PAYLOAD}.")
    try:
        return payload.decode().removeprefix("\ufeff").strip()
    except UnicodeDecodeError:
        raise Refused("the payload is not UTF-8 text.") from None
