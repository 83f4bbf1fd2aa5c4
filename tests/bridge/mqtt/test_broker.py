"""What waits for a broker that reads nothing, seen from a scripted one."""

import socket
from contextlib import ExitStack, suppress

import pytest

from bridge.config.model import Mqtt
from bridge.mqtt import outbox
from bridge.mqtt.broker import Broker
from tests.waiting import PATIENCE, until

CONNACK, PUBLISH, SUBSCRIBE = 2, 3, 8
BALLAST = "x" * 10_000_000
"""More than the kernel buffers."""


class Scripted:
    """The broker's end of one MQTT 3.1.1 connection."""

    def __init__(self, connection):
        connection.settimeout(PATIENCE)
        self.connection = connection
        self.stream = connection.makefile("rb")

    def packet(self):
        """Its type and body, or None at the end of the stream."""
        if not (first := self.stream.read(1)):
            return None
        length, shift, more = 0, 0, True
        while more:
            (byte,) = self.stream.read(1)
            length, shift, more = length | (byte & 0x7F) << shift, shift + 7, byte & 0x80
        return first[0] >> 4, self.stream.read(length)

    def messages(self, last=None):
        while packet := self.packet():
            kind, body = packet
            if kind == PUBLISH:
                end = 2 + int.from_bytes(body[:2])
                if body[2:end] == last:
                    return
                yield body[2:end].decode(), body[end:].decode()


@pytest.fixture
def connect():
    def connect(answer=0):
        listener = stack.enter_context(socket.socket())
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
        listener.bind(("127.0.0.1", 0))
        listener.listen()
        listener.settimeout(PATIENCE)
        broker = Broker(Mqtt(*listener.getsockname(), None, None, "base", "ha", "id", 600, None, "3.1.1"))
        stack.callback(broker.close, 0)
        broker.thread.start()
        peer = Scripted(stack.enter_context(listener.accept()[0]))
        stack.callback(peer.stream.close)
        peer.packet()
        peer.connection.sendall(bytes([CONNACK << 4, 2, 0, answer]))
        until(lambda: answer or broker.connected, "the connection")
        return broker, peer

    with ExitStack() as stack:
        yield connect


def drained(broker, peer):
    broker.publish("end", "1")
    return [message for message in peer.messages(b"end") if message[0] != "ballast"]


def test_the_backlog_is_bounded_and_ends_in_the_latest_states(connect):
    broker, peer = connect()
    broker.send("ballast", BALLAST, retain=False)
    for number in range(30_000):
        broker.publish(f"state/{number % 10}", str(number))
        broker.publish("event", "ring", retain=False)
    messages = drained(broker, peer)
    assert len(messages) < 2100
    latest = dict(messages)
    assert [latest[f"state/{digit}"] for digit in range(10)] == [f"2999{digit}" for digit in range(10)]


def test_no_removal_is_lost_however_many_wait(connect):
    broker, peer = connect()
    broker.send("ballast", BALLAST, retain=False)
    removals = [(f"old/{number}", "") for number in range(10_000)]
    for removal in removals:
        broker.send(*removal, retain=True)
    assert drained(broker, peer) == removals


def test_an_event_that_waited_too_long_is_dropped_and_a_state_is_not(connect, monkeypatch):
    broker, peer = connect()
    broker.send("ballast", BALLAST, retain=False)
    monkeypatch.setattr(outbox, "STALE", 0)
    broker.publish("event", "ring", retain=False)
    broker.publish("state", "ON")
    assert drained(broker, peer) == [("state", "ON")]


def test_a_connection_that_was_given_up_delivers_no_old_event(connect):
    broker, peer = connect()
    broker.send("ballast", "x" * 20_000, retain=False)  # too much for the peer, but not for our kernel
    broker.publish("event", "ring", retain=False)
    peer.connection.sendall(b"\0\0")  # no packet has this type
    until(lambda: not broker.connected, "the connection to be given up")
    received = b""
    with suppress(ConnectionResetError):
        while data := peer.connection.recv(65536):
            received += data
    assert b"ballast" in received
    assert b"ring" not in received


def test_closing_delivers_what_waits_and_then_offline(connect):
    broker, peer = connect()
    broker.send("ballast", BALLAST, retain=False)
    broker.publish("state", "ON")
    broker.close(0, offline=True)
    assert list(peer.messages())[1:] == [("state", "ON"), ("base/bridge/availability", "offline")]


def test_a_refused_subscription_is_logged(connect, caplog):
    broker, peer = connect()
    broker.subscribe(["base/+/+/set"], qos=1)
    kind, body = peer.packet()
    assert kind == SUBSCRIBE
    peer.connection.sendall(b"\x90\x03" + body[:2] + b"\x80")
    until(lambda: "the broker refused a subscription" in caplog.text, "the error")


@pytest.mark.parametrize(
    ("answer", "advice"), [(2, "Check mqtt.client_id"), (3, "Check its log"), (4, "Check mqtt.username")]
)
def test_a_refused_connection_names_the_setting_that_is_to_blame(connect, caplog, answer, advice):
    connect(answer=answer)
    until(lambda: advice in caplog.text, lambda: caplog.text)


@pytest.fixture
def listening():
    """A broker that is told to speak whatever it can, and each connection that it makes."""
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as stack:
        listener.settimeout(PATIENCE)
        broker = Broker(Mqtt(*listener.getsockname(), None, None, "base", "ha", "id", 600, None))
        stack.callback(broker.close, 0)
        broker.thread.start()

        def accept():
            peer = Scripted(stack.enter_context(listener.accept()[0]))
            stack.callback(peer.stream.close)
            return peer, peer.packet()[1][6]  # the protocol's level follows its name

        yield broker, accept


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b"\x20\x03\x00\x84\x00", b"\x20\x02\x00\x02", b""])
def test_a_broker_without_mqtt_5_is_asked_for_3_1_1(listening, caplog, answer):
    broker, accept = listening
    peer, level = accept()
    peer.connection.sendall(answer)
    if not answer:
        peer.connection.shutdown(socket.SHUT_WR)
    peer, next_level = accept()
    peer.connection.sendall(b"\x20\x02\x00\x00")
    until(lambda: broker.connected, "the connection")
    assert (level, next_level) == (5, 4)
    assert "Trying again" not in caplog.text


def test_a_broker_that_speaks_neither_version_is_not_blamed_on_tls(listening, caplog):
    for _ in range(2):
        listening[1]()[0].connection.sendall(b"\x20\x02\x00\x01")
    until(lambda: "unsupported protocol version. Check mqtt.protocol" in caplog.text, lambda: caplog.text)


@pytest.mark.parametrize(
    ("reason", "message"),
    [(0x8E, "gave our session to another client"), (0x8B, "lost the broker (server shutting down)")],
)
def test_a_takeover_is_told_from_other_drops_at_once(listening, caplog, reason, message):
    peer, _ = listening[1]()
    peer.connection.sendall(b"\x20\x03\x00\x00\x00" + bytes([0xE0, 2, reason, 0]))
    until(lambda: message in caplog.text, lambda: caplog.text)
    assert ("client id" in caplog.text) == (reason == 0x8E)


def test_no_more_are_sent_unanswered_than_the_broker_allows(listening):
    broker, accept = listening
    peer, _ = accept()
    peer.connection.sendall(b"\x20\x06\x00\x00\x03\x21\x00\x02")  # Receive Maximum: 2
    until(lambda: broker.connected, "the connection")
    for number in range(5):
        broker.publish(f"{number}", "x")
    broker.subscribe(["next"], qos=0)
    packets = [peer.packet() for _ in range(3)]
    assert [kind for kind, _ in packets] == [PUBLISH, PUBLISH, SUBSCRIBE]
    peer.connection.sendall(b"\x40\x02" + packets[0][1][3:5])
    assert peer.packet()[1][:3] == b"\x00\x012"
