"""The LAN converter's driver and simulator, against the packet tables of its manual."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import adapters
from adapters import BusFault, DamagedReply, NoAcknowledge, NoReply, Refused, SettingsLost
from adapters.catalogue import parse_spec
from adapters.coptonix_lan.driver import DRIVER, IrqMode
from adapters.coptonix_lan.frames import Mode, split
from adapters.simulated import faults
from adapters.simulated.catalogue import make_firmware, make_port
from tests.adapters.lan import FACTORY, IRQ_EVENT, h, instead
from tests.adapters.rig import Memory
from tests.waiting import until


def heard(made, count=1):
    def enough():
        made.driver.listen()
        return len(made.events) >= count

    until(enough)
    return made.events


M, S, P = Mode.MASTER, Mode.SLAVE, Mode.PROG
NET = "1c00 0009 0050c2000001 01 00 0101a8c0 00ffffff 6401a8c0 8813 b80b"
VECTORS = [
    # The mode needed, the driver's method and arguments, the request, the reply, the method's result
    (M, "get_mode", (), "0000 00 00", "0600 0000 01 00", (M, 0)),
    (M, "set_mode", (S, 0x30, True), "0000 02 61", "0600 0000 02 61", None),
    (M, "get_net_config", (), "0009", NET, FACTORY),
    (M, "write_memory_8bit", (0x100, 0xAB), "0001 0001 ab", "0500 0001 01", None),
    (M, "write_memory_16bit", (0x102, 0x1234), "0002 0201 3412", "0500 0002 01", None),
    (M, "write_memory_32bit", (0x1FFC, 0x12345678), "0003 fc1f 78563412", "0500 0003 01", None),
    (M, "write_memory_block", (0x120, b"abc"), "0004 2001 616263", "0500 0004 01", None),
    (M, "read_memory_8bit", (0x200,), "0005 0002", "0600 0005 01 11", 0x11),
    (M, "read_memory_16bit", (0x200,), "0006 0002", "0700 0006 01 1122", 0x2211),
    (M, "read_memory_32bit", (0x200,), "0007 0002", "0900 0007 01 11223344", 0x44332211),
    (M, "read_memory_block", (0x201, 2), "0008 0102 0200", "0a00 0008 01 00 0200 2233", b"\x22\x33"),
    (M, "save_settings", (), "000a", "0500 000a 01", None),
    (M, "reset_settings", (), "000b", "0500 000b 01", None),
    (P, "set_gateway", ("192.168.1.1",), "1001 0101a8c0", "0900 1001 01 0101a8c0", None),
    (P, "set_subnet_mask", ("255.255.255.0",), "1002 00ffffff", "0900 1002 01 00ffffff", None),
    (P, "set_mac", ("00-50-C2-00-00-00",), "1003 0050c2000000", "0b00 1003 01 0050c2000000", None),
    (P, "set_ip", ("192.168.1.100",), "1004 6401a8c0", "0900 1004 01 6401a8c0", None),
    (P, "set_tcp_port", (5000,), "1005 8813", "0700 1005 01 8813", None),
    (P, "set_udp_port", (3000,), "1006 b80b", "0700 1006 01 b80b", None),
    (P, "load_factory_settings", (), "1007", "0400 1007", None),
    (P, "reinit", (), "1008", "0400 1008", None),
    (P, "get_memory_protection", (), "1009 00", "0600 1009 02 01", False),
    (P, "set_memory_protection", (True,), "1009 01", "0600 1009 01 01", None),
    (P, "set_dhcp", (True, True), "100a 03", "0600 100a 03 01", None),
    (M, "write", (0x50, b"\x10\xde"), "2001 a000 0200 10de", "0a00 2001 a000 0705 0200", None),
    (M, "read", (0x50, 2), "2002 a000 0200", "0c00 2002 a000 0e0d 0200 0001", b"\0\1"),
    (M, "write_read", (0x50, b"\7", 2), "2008 a000 0100 0200 07", "0c00 2008 a000 0e0d 0200 0708", b"\7\x08"),
    (M, "probe", (0x50,), "2007 a0", "0600 2007 a0 01", True),
    (M, "scan_bus", (), "2005", "0600 2005 01 a0", [0x50]),
    (M, "set_clock", (0x12C, 0x1E), "2003 2c01 1e00", "0800 2003 2c01 1e00", None),
    (M, "get_frequency", (), "2004", "0800 2004 2c01 2c01", 100_000),
    (M, "set_irq_mode", (IrqMode.RISING,), "2006 02", "0500 2006 02", None),
    (S, "set_slave_address", (0x31,), "3083 62", "0500 3083 62", None),
    (S, "write_slave_buffer", (b"hi", True), "3081 0100 0200 6869", "0800 3081 0100 0200", None),
]


def bare_firmware(mode=M):
    firmware, sent = make_firmware("coptonix_lan", {}), []
    firmware.mode, firmware.send = mode, sent.append
    firmware.bus.attach(0x50, Memory())
    firmware.memory[0x200:0x204] = h("11223344")
    return firmware, sent


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector[1])
def test_the_driver_speaks_the_manuals_packets(tcp, vector):
    mode, method, arguments, request, reply, result = vector
    tcp.driver.set_mode(mode)
    tcp.port.spoil_reply(instead(reply), lambda frame: frame[2:4] == h(request)[:2])
    tcp.port.requests.clear()
    assert getattr(tcp.driver, method)(*arguments) == result
    assert h(request) in tcp.port.requests


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: vector[1])
def test_the_simulator_speaks_the_manuals_packets(vector):
    mode, method, _, request, reply, _ = vector
    firmware, sent = bare_firmware(mode)
    firmware.receive(h(request))
    assert sent == [h(reply)]
    if method != "write_memory_block":  # it has no length, so it ends with its segment
        firmware, sent = bare_firmware(mode)
        for byte in h(request) + b"\x00":
            firmware.receive(bytes([byte]))
        assert sent == [h(reply)]


@pytest.mark.parametrize(
    ("request_", "reply"),
    [("2055", "fffd"), ("1007", "fffe"), ("3083 62", "fffe"), ("0000 04 00", "ffff"), ("7701", "ffff")],
)
def test_the_simulator_rejects_what_the_manual_says(request_, reply):
    firmware, sent = bare_firmware()
    firmware.receive(h(request_))
    assert sent == [h("0400" + reply)]


def test_the_simulated_memory_wraps_inside_a_page():
    firmware, _ = bare_firmware()
    firmware.receive(h("0004 1f01 aabb"))
    assert (firmware.memory[0x11F], firmware.memory[0x100], firmware.memory[0x120]) == (0xAA, 0xBB, 0xFF)


@given(st.lists(st.binary(max_size=8) | st.sampled_from([h(vector[3]) for vector in VECTORS])))
def test_the_simulator_answers_any_bytes_with_whole_packets(pieces):
    firmware, sent = bare_firmware()
    for piece in pieces:
        firmware.receive(piece)
    assert all(int.from_bytes(packet[:2], "little") == len(packet) for packet in sent)


# Framing

PACKETS = [h(vector[4]) for vector in VECTORS] + [IRQ_EVENT, h("0800 3082 0200 6869")]


@given(st.lists(st.sampled_from(PACKETS), max_size=6), st.integers(1, 40))
def test_packets_are_found_however_the_stream_is_cut(packets, size):
    stream, found, rest = b"".join(packets) + b"\x0a\x00\x20", [], b""
    for start in range(0, len(stream), size):
        more, rest = split(rest + stream[start : start + size])
        found += more
    assert found == [(int.from_bytes(packet[2:4], "little"), packet[4:]) for packet in packets]
    assert rest == b"\x0a\x00\x20"


@given(st.binary(max_size=1500))
def test_noise_leaves_less_than_a_packet_behind(noise):
    _, rest = split(noise)
    assert noise.endswith(rest)
    assert len(rest) < 10 + 1024


@pytest.mark.parametrize(
    ("status", "error"),
    [
        *[(status, NoAcknowledge) for status in (0x0306, 0x0603, 0x090B)],
        *[(status, BusFault) for status in (0x0000, 0x0508, 0x030F, 0x1003, 0x0C0D, 0x0103, 0x0311)],
    ],
)
def test_a_bad_status_is_shown_in_the_error(tcp, status, error):
    tcp.port.spoil_reply(instead(f"0b00 2002 a000 {status.to_bytes(2, 'little').hex()} 0100 55"))
    with pytest.raises(error, match=f"status 0x{status:04x}"):
        tcp.driver.read(0x50, 1)


def test_a_read_refused_after_its_write_does_not_claim_that_nothing_was_written(tcp):
    tcp.port.spoil_reply(instead("0a00 2008 a000 0b09 0100"))
    with pytest.raises(BusFault, match="took the write"):
        tcp.driver.write_read(0x50, b"\0", 1)


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        *[(code, DamagedReply) for code in ("0400 fffd", "0400 fdff", "0400 ffff")],
        *[(code, SettingsLost) for code in ("0400 fffe", "0400 feff")],
        ("0b00 2002 a000 0e0d 0200 00", DamagedReply),
        ("0c00 2002 a200 0e0d 0200 0001", DamagedReply),
    ],
)
def test_an_error_or_a_reply_that_does_not_fit_gives_no_data(tcp, reply, error):
    tcp.port.spoil_reply(instead(reply))
    with pytest.raises(error):
        tcp.driver.read(0x50, 2)
    assert tcp.driver.write_read(0x50, b"\x09", 1) == b"\x09"


def test_a_command_of_another_mode_is_refused(tcp):
    with pytest.raises(Refused, match="slave mode"):
        tcp.driver.write_slave_buffer(b"x")


# Events


@pytest.mark.parametrize(
    "fault",
    [
        faults.stray(IRQ_EVENT),
        faults.stray(IRQ_EVENT, before=False),
        lambda frame: [(0, IRQ_EVENT), (0.01, frame)],
        lambda frame: [(0, frame), (0.01, IRQ_EVENT)],
    ],
    ids=["same-segment-before", "same-segment-after", "before", "after"],
)
def test_an_interrupt_is_heard_wherever_it_arrives(either, fault):
    either.port.spoil_reply(fault)
    assert either.driver.read(0x50, 2) == b"\0\1"
    assert heard(either) == ["irq"]


def test_an_interrupt_may_be_cut_by_a_request(tcp):
    tcp.port.spoil_reply(faults.stray(IRQ_EVENT[:2], before=False))
    tcp.port.spoil_reply(faults.stray(IRQ_EVENT[2:]))
    assert [tcp.driver.read(0x50, 1), tcp.driver.read(0x50, 1)] == [b"\0", b"\1"]
    assert tcp.events == ["irq"]


def test_data_that_looks_like_an_interrupt_is_data(either):
    either.driver.write(0x50, b"\0" + IRQ_EVENT)
    assert either.driver.write_read(0x50, b"\0", 4) == IRQ_EVENT
    assert either.events == []


def test_an_interrupt_that_went_to_the_former_port_is_heard(udp):
    udp.driver.set_irq_mode()
    udp.driver.read(0x50, 1)
    udp.port.spoil_request(lambda frame: udp.firmware.apply("irq", False) or [(0.01, frame)])
    assert udp.driver.read(0x50, 1) == b"\1"
    assert udp.events == ["irq"]


def test_a_slave_hears_its_master_and_answers_it(either):
    either.driver.set_mode(S, 0x30)
    assert either.firmware.master_writes(0x30, b"one")
    either.driver.write_slave_buffer(b"reply")
    assert either.firmware.master_writes(0x30, bytes(1024))
    assert heard(either, 2) == [b"one", bytes(1024)]
    assert either.firmware.master_reads(0x30, 5) == b"reply"


# Replies that are late, doubled or lost


def test_over_udp_a_double_that_overtakes_the_next_reply_is_not_taken_for_it(udp):
    udp.port.spoil_reply(faults.double(0.05))
    udp.port.spoil_reply(faults.late(0.15))
    assert [udp.driver.read(0x50, 1) for _ in range(3)] == [b"\0", b"\1", b"\2"]


def test_over_udp_a_double_is_not_taken_for_a_reply_several_requests_later(udp):
    udp.port.spoil_reply(faults.double(0.1))
    assert udp.driver.read(0x50, 1) == b"\0"
    udp.driver.check()
    udp.driver.write(0x50, b"\x33")
    udp.port.spoil_reply(faults.late(0.2))
    assert udp.driver.read(0x50, 1) == b"\x33"


def test_a_reply_that_comes_after_its_deadline_is_not_taken_for_the_next(either):
    either.port.spoil_reply(faults.late(0.7))
    either.port.spoil_reply(faults.late(0.3))
    with pytest.raises(NoReply):
        either.driver.read(0x50, 1)
    assert either.driver.read(0x50, 1) == b"\1"


def test_over_tcp_a_backlog_of_replies_and_markers_is_passed(tcp):
    held = []
    for _ in range(2):
        tcp.port.spoil_reply(lambda frame: held.append(frame) or [])
        with pytest.raises(NoReply):
            tcp.driver.read_memory(0x100, 1)
    tcp.firmware.memory[0x100] = 0x42
    tcp.port.spoil_reply(lambda frame: [(0, held[0]), (0.02, held[1]), (0.04, frame)])
    assert tcp.driver.read_memory(0x100, 1) == b"\x42"


# Power loss and clock


@pytest.mark.parametrize("saved", [False, True])
def test_check_sees_a_power_loss_even_at_the_clock_that_the_converter_starts_with(either, saved):
    either.driver.set_irq_mode()
    if saved:
        either.driver.save_settings()
    either.driver.check()
    either.firmware.power_cycle()
    with pytest.raises(SettingsLost):
        either.driver.check()
    either.driver.start()
    assert either.firmware.irq_mode == 1


def test_check_turns_interrupts_on_again_after_a_power_loss_that_it_cannot_see(udp):
    udp.driver.set_irq_mode()
    udp.firmware.saved = (1, 0, udp.firmware.clock)
    udp.firmware.power_cycle()
    udp.driver.check()
    assert udp.firmware.irq_mode == 1


@pytest.mark.parametrize("hertz", [500, 33_333, 400_000, 1_000_000])
def test_the_clock_is_within_two_percent_and_not_the_even_one(tcp, hertz):
    tcp.driver.set_frequency(hertz)
    high, low = tcp.firmware.clock
    assert 0.98 * hertz < 60e6 / (high + low) < 1.0001 * hertz
    assert high != low


def test_a_script_leaves_the_converter_as_it_found_it():
    firmware = make_firmware("coptonix_lan", {})
    firmware.mode, firmware.slave_address = 2, 0x60
    with make_port(firmware) as port:
        with adapters.connect(f"coptonix_lan:127.0.0.1:{port.number},frequency=400kHz") as driver:
            assert json.loads(json.dumps(driver.info())) == {"mode": "master", "frequency": 400_000} | (
                FACTORY._asdict()
            )
        assert (firmware.mode, firmware.slave_address, firmware.clock) == (2, 0x60, (300, 300))
        assert firmware.eeprom_writes == 0


@pytest.mark.parametrize(
    ("spec", "name"),
    [("a.invalid", "a.invalid:5000"), ("a.invalid,protocol=udp", "a.invalid:3000"), ("[::1]:7", "[::1]:7")],
)
def test_the_port_follows_the_protocol(spec, name):
    assert DRIVER.make_link(parse_spec(f"coptonix_lan:{spec}")[1]).name == name


@pytest.mark.parametrize("host", ["a..b", "a:5000", "tcp://a", "a b"])
def test_a_host_is_only_a_host(host):
    with pytest.raises(ValueError, match="not a host"):
        parse_spec("coptonix_lan", host=host)
