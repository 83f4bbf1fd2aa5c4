"""Opening one connection to the broker, and saying why that failed."""

import socket
import ssl
import struct
import sys
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bridge.config.model import Mqtt, Tls
from bridge.errors import Failure, UsageError

CONNECT_TIMEOUT = 3.0
LINGER = struct.Struct("HH" if sys.platform == "win32" else "ii")
_TO_CHECK = {
    "client identifier not valid": "mqtt.client_id",
    "server unavailable": "its log",
    "unsupported protocol version": "that it speaks MQTT 3.1.1",
}


def tls_context(tls: Tls) -> ssl.SSLContext:
    def refuse_password() -> str:
        raise UsageError(f"the key in {tls.key_file or tls.cert_file} is encrypted. Give one that is not.")

    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise UsageError(f"cannot use {tls.ca_file} as a CA certificate in PEM form: {error}.") from None
    try:
        if tls.cert_file:
            context.load_cert_chain(tls.cert_file, tls.key_file, refuse_password)
    except OSError as error:
        raise UsageError(f"cannot use {tls.cert_file} and its key in PEM form: {error}.") from None
    # Python 3.13's strict profile rejects the CA that Mosquitto's own instructions produce.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if not tls.verify:
        context.check_hostname = False
        context.verify_mode = ssl.CERT_NONE
    return context


def dial(mqtt: Mqtt, tls: ssl.SSLContext | None, will: str | None) -> Client:
    """A new client that has sent CONNECT. Being new, it has nothing queued from an earlier connection."""
    client = Client(
        CallbackAPIVersion.VERSION2, mqtt.client_id, clean_session=True, reconnect_on_failure=False
    )
    client.manual_ack_set(True)
    client.connect_timeout = CONNECT_TIMEOUT
    client.on_socket_open = _tune
    if mqtt.username:
        client.username_pw_set(mqtt.username, mqtt.password.text if mqtt.password else None)
    if will:
        client.will_set(will, "offline", qos=1, retain=True)
    if tls:
        client.tls_set_context(tls)
    place = f"the broker at {mqtt.host}:{mqtt.port}"
    try:
        client.connect(mqtt.host, mqtt.port, round(mqtt.keepalive))
    except ssl.SSLCertVerificationError as error:
        raise Failure(
            f"the certificate of {place} is not trusted: {error.verify_message.rstrip('.')}. "
            "Check mqtt.tls.ca_file, and that mqtt.host is the name in the certificate."
        ) from None
    except (OSError, UnicodeError) as error:
        if tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            # A broker without TLS hangs up in one way or another, which must not make for several messages.
            raise refusal(mqtt, None) from None
        raise Failure(f"cannot reach {place}: {getattr(error, 'strerror', None) or error}.") from None
    return client


def hang_up(client: Client) -> None:
    """Unlike a connection that is given up, this one still delivers what was sent."""
    if connection := client.socket():
        _keep_unsent(connection, keep=True)
        client.disconnect()


def refusal(mqtt: Mqtt, reason: str | None) -> Failure:
    """Why the broker turned the connection down or, without a reason, closed it before answering."""
    place = f"the broker at {mqtt.host}:{mqtt.port}"
    if reason:
        to_check = _TO_CHECK.get(reason, "mqtt.username and mqtt.password")
        return Failure(f"{place} refused the login: {reason}. Check {to_check}.")
    advice = "Does it expect TLS?"
    if mqtt.tls:
        advice = "Does it speak TLS on this port? Does it want a client certificate, or reject ours?"
    return Failure(f"{place} closed the connection without an answer. {advice}")


def _tune(client: Client, userdata: object, connection: Any) -> None:
    # With Nagle's algorithm, a state that follows the acknowledgement of its command stalls for 40 ms.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # The kernel would deliver a dead connection's old events whenever the network came back.
    _keep_unsent(connection, keep=False)


def _keep_unsent(connection: Any, *, keep: bool) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, LINGER.pack(not keep, 0))
