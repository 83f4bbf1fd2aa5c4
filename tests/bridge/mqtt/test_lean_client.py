"""The short ways through paho give what paho's own do."""

import socket
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from bridge.mqtt.lean_client import LeanClient

VERSIONS = [MQTTProtocolVersion.MQTTv311, MQTTProtocolVersion.MQTTv5]
COMMAND = b"\x00\x05a/set\x00\x07"


def heard(kind, version, header, body):
    """What a client that has one publication under way makes of a packet."""
    client, told = kind(CallbackAPIVersion.VERSION2, protocol=version, reconnect_on_failure=False), []
    client.manual_ack_set(True)
    client.on_message = lambda _, __, one: told.append((one.topic, one.payload, one.mid, one.qos, one.retain))
    client.on_publish = lambda _, __, number, reason, ___: told.append((number, reason.is_failure))
    client._sock, broker = socket.socketpair()
    with client._sock as own, broker:
        own.setblocking(False)
        client.publish("a", "ON", qos=1)
        broker.send(bytes([header, len(body)]) + body)
        with suppress(Exception):  # a release of paho may raise for a malformed packet
            told.append(client.loop_read())
    return told


@pytest.mark.parametrize("kind", [Client, LeanClient])
def test_a_command_and_an_acknowledgement_as_the_specification_has_them(kind):
    old, new = VERSIONS
    assert heard(kind, old, 0x32, COMMAND + b"ON") == [("a/set", b"ON", 7, 1, False), 0]
    assert heard(kind, new, 0x33, COMMAND + b"\x00ON") == [("a/set", b"ON", 7, 1, True), 0]
    assert heard(kind, new, 0x32, COMMAND + b"\x02\x01\x01ON") == [("a/set", b"ON", 7, 1, False), 0]
    assert heard(kind, new, 0x40, b"\x00\x01\x10") == [(1, False), 0]
    assert heard(kind, new, 0x40, b"\x00\x01\x87") == [(1, True), 0]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(VERSIONS),
    st.sampled_from([0x30, 0x31, 0x32, 0x33, 0x3A, 0x40]),
    st.sampled_from([b"", b"\x00\x00", b"\x00\x01", b"\x00\x02", COMMAND[:-2], COMMAND]),
    st.lists(st.sampled_from(b"\x00\x01\x10\x87O"), max_size=4).map(bytes),
)
def test_any_packet_is_taken_as_paho_takes_it(version, header, start, rest):
    assert heard(LeanClient, version, header, start + rest) == heard(Client, version, header, start + rest)
