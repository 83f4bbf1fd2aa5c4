"""The embedded broker: iotcore, whose child process ends with this one."""

import signal
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bridge.errors import Failure, UsageError

LOOPBACK = "127.0.0.1"

# iotcore's own defaults listen on every interface, drop a client for a message over 20 kB,
# and deliver only a hundred retained messages.
SETTINGS = """
id = 0

[router]
id = 0
max_connections = 100
max_outgoing_packet_count = 5000
max_segment_size = 10485760
max_segment_count = 4

[v4.1]
name = "i2c2mqtt"
listen = "{host}:{port}"
next_connection_delay_ms = 1

[v4.1.connections]
connection_timeout_ms = 60000
max_payload_size = 1048576
max_inflight_count = 100
dynamic_filters = true
"""


def free_port(wish: int, host: str = LOOPBACK) -> int:
    """That port if it is free, else any other."""
    try:
        probe = socket.create_server((host, wish), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError:
        probe = socket.create_server((LOOPBACK, 0))
    with probe:
        return int(probe.getsockname()[1])


@contextmanager
def embedded_broker(port: int) -> Iterator[None]:
    try:
        from iotcore import Broker
    except ImportError:
        raise UsageError(
            'the embedded broker is missing. Run pip install ".[demo]", or give --broker.'
        ) from None
    if free_port(port) != port:
        raise Failure(f"port {port} is in use. Choose another with --port, or use that broker with --broker.")
    with tempfile.TemporaryDirectory(prefix="i2c2mqtt-") as folder:
        settings = Path(folder, "broker.toml")
        settings.write_text(SETTINGS.format(host=LOOPBACK, port=port))
        # The child inherits this, so that Ctrl-C at the terminal lets the bridge say goodbye first.
        interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            broker = Broker(config_path=str(settings)).start()
        except (OSError, RuntimeError) as error:
            raise Failure(f"the embedded broker did not start: {error}.") from None
        finally:
            signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        broker.stop()
