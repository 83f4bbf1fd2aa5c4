"""Every kind of link, against firmware that sends back what it gets."""

import errno
import logging
import select
import socket
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217
from hypothesis import given
from hypothesis import strategies as st

from adapters import LinkLost, Refused
from adapters.links.link import Link
from adapters.links.serial_link import serial_link
from adapters.links.socket_link import SocketLink
from adapters.simulated import faults
from adapters.simulated.firmware import Firmware
from adapters.simulated.pty_port import PtyPort
from adapters.simulated.socket_port import LOOPBACK, TcpPort, UdpPort
from tests.waiting import PATIENCE, until

BAUD = 115_200
EVERY_BYTE = bytes(range(256))


class Echo(Firmware):
    baud = BAUD
    breaks = 0

    def receive(self, data):
        self.send(data)

    def receive_break(self):
        self.breaks += 1
        self.send(b"?")


@contextmanager
def linked(kind):
    with kind(Echo({})) as port:
        if kind is UdpPort:
            link = SocketLink(LOOPBACK, port.number, udp=True, listens=True)
        else:
            link = serial_link(port.settings["port"], BAUD)
        link.open()
        try:
            yield port, link
        finally:
            link.close()


class Scripted(Link):
    def __init__(self, pieces):
        super().__init__("scripted")
        self.pieces = list(pieces)

    def _open(self): ...
    def _close(self): ...
    def _send(self, data): ...

    def _receive(self, timeout):
        return self.pieces.pop(0) if self.pieces else b""


@given(st.lists(st.binary(min_size=1, max_size=5), max_size=8), st.lists(st.integers(1, 7), max_size=8))
def test_counted_reads_keep_every_byte_in_order_however_they_arrive(pieces, counts):
    link, stream = Scripted(pieces), b"".join(pieces)
    link.open()
    for count in counts:
        assert link.read_count(count, PATIENCE) == stream[:count]
        stream = stream[count:]
    assert link.drain(0) == bool(stream)
    assert link.read(0) == b""


def test_bytes_put_back_come_first_and_do_not_outlive_the_connection():
    link = Scripted([b"cd"])
    link.open()
    link.unread(b"ab")
    assert link.has_unread
    assert link.read_count(3, PATIENCE) == b"abc"
    link.close()
    link.open()
    assert not link.has_unread


@pytest.mark.parametrize("kind", [PtyPort, TcpPort, UdpPort])
def test_every_byte_passes_and_is_traced_in_hex(kind, caplog):
    with linked(kind) as (_, link), caplog.at_level(logging.DEBUG, "i2c2mqtt.wire"):
        assert link.read(0.01) == b""
        link.write(EVERY_BYTE)
        assert link.read_count(256, PATIENCE) == EVERY_BYTE
        link.close()
        with pytest.raises(LinkLost, match="not open"):
            link.write(b"x")
    assert "> 00 01 02" in caplog.text
    assert "< 00" in caplog.text


@pytest.mark.parametrize("kind", [PtyPort, TcpPort])
def test_a_link_that_goes_mid_reply_closes_and_finds_the_port_again(kind):
    with linked(kind) as (port, link):
        link.write(b"ab")
        assert link.read_count(1, PATIENCE) == b"a"
        port.unplug()
        with pytest.raises(LinkLost, match="lost"):
            link.read_count(5, PATIENCE)
        assert not link.is_open
        with pytest.raises(LinkLost, match="Is the adapter"):
            link.open()
        port.plug()
        link.open()
        link.write(b"c")
        assert link.read(PATIENCE) == b"c"


def test_a_port_that_is_held_is_refused_by_name():
    with linked(PtyPort) as (port, _), pytest.raises(LinkLost, match="in use by another program"):
        serial_link(str(port.path), BAUD).open()


def test_a_missing_permission_names_the_group(monkeypatch, tmp_path):
    def deny(*arguments, **options):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", deny)
    with pytest.raises(LinkLost, match="dialout"):
        serial_link(str(tmp_path), BAUD).open()


def test_what_is_no_port_is_a_lost_link(tmp_path):
    (tmp_path / "file").touch()
    for name in ("nonsense://x", str(tmp_path), str(tmp_path / "file")):
        with pytest.raises(LinkLost, match="cannot open"):
            serial_link(name, BAUD).open()


def test_a_malformed_host_name_is_a_lost_link():
    with pytest.raises(LinkLost, match="cannot reach"):
        SocketLink("a..invalid", 1).open()  # fails in the IDNA codec, before any look-up


def test_a_break_crosses_a_pty_and_the_line_works_afterwards():
    with linked(PtyPort) as (port, link):
        link.send_break()
        until(lambda: port.firmwares[0].breaks == 1 and port.idle)
        link.drain(0.02)
        link.write(b"\0")
        assert link.read(PATIENCE) == b"\0"


def test_a_break_over_a_socket_is_refused_with_the_way_out():
    with linked(TcpPort) as (_, link), pytest.raises(Refused, match="rfc2217://"):
        link.send_break()


def test_only_a_link_that_listens_can_be_slept_on():
    with linked(TcpPort) as (_, link):
        assert link.fileno() is None
    with linked(UdpPort) as (_, link):
        link.write(b"x")
        assert select.select([link.fileno()], [], [], PATIENCE)[0]
    assert link.fileno() is None


def test_a_late_datagram_stays_with_the_port_that_asked():
    with linked(UdpPort) as (port, link):
        port.spoil_reply(faults.late(0.05))
        link.write(b"old")
        link.change_port()
        link.write(b"new")
        assert until(link.read_former) == b"old"
        assert link.read(PATIENCE) == b"new"


@contextmanager
def rfc2217_server():
    """pyserial's own server on loopback, in front of a port whose output is wired to its input."""
    wire, done = serial.serial_for_url("loop://", timeout=0), threading.Event()

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            manager = serial.rfc2217.PortManager(wire, SimpleNamespace(write=client.sendall))
            while not done.is_set():
                if select.select([client], [], [], 0.01)[0]:
                    if not (data := client.recv(1024)):
                        return
                    wire.write(b"".join(manager.filter(data)))
                    client.sendall(b"".join(manager.escape(wire.read(wire.in_waiting))))

    with socket.create_server((LOOPBACK, 0)) as listener:
        listener.settimeout(PATIENCE)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"rfc2217://{LOOPBACK}:{listener.getsockname()[1]}", wire, done.set
        finally:
            done.set()
            thread.join()


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
def test_rfc2217_carries_the_baud_rate_every_byte_a_break_and_its_own_end():
    with rfc2217_server() as (url, wire, hang_up):
        link = serial_link(url, BAUD)
        link.open()
        assert wire.baudrate == BAUD
        link.write(EVERY_BYTE)
        assert link.read_count(256, PATIENCE) == EVERY_BYTE
        sent = []
        wire.write = lambda data: sent.extend((byte, wire.baudrate) for byte in data)
        link.send_break()
        assert (sent, wire.baudrate) == ([(0, 300)], BAUD)
        hang_up()
        with pytest.raises(LinkLost):
            until(lambda: link.read(0.01))
        assert not link.is_open
