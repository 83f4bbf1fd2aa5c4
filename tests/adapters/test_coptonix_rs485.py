from contextlib import contextmanager, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import BusFault, DamagedReply, LinkLost, NoReply, Refused, SettingsLost
from adapters.coptonix_rs485.driver import CoptonixRs485
from adapters.coptonix_rs485.frames import decode, encode, split
from adapters.i2c import finish
from adapters.simulated import faults
from adapters.simulated.catalogue import make_port
from adapters.simulated.coptonix_rs485 import Rs485Firmware
from tests.adapters.rig import Memory, rig
from tests.adapters.scripted import ScriptedLink, bytewise, frames_from
from tests.waiting import until

DATA = bytes.fromhex("A11F225CB0")


def framed(text):
    """With the manual's checksum formula."""
    return f"{text}{(0x100 - sum(text.encode()) % 0x100) % 0x100:02X}\r".encode()


# The manual's worked example, then its table: the call, its result, the request and the replies.
EXAMPLES = [
    (("write_i2c", 0x62, DATA), True, b"FE77C4A11F225CB059\r", [b"77FEC4012F\r"]),
    (("write_i2c", 0x62, DATA), False, b"FE77C4A11F225CB059\r", [b"77FEC40030\r"]),
    (("read_i2c", 0x62, 2), b"\0\1", framed("FE72C402"), [framed("72FEC401"), framed("64FEC4020001")]),
    (("read_i2c", 0x62, 2), None, framed("FE72C402"), [framed("72FEC400")]),
    (("check_slave_address", 0x62), True, framed("FE63C4"), [framed("63FEC401")]),
    (("check_slave_address", 0x62), False, framed("FE63C4"), [framed("63FEC400")]),
    (("set_scl_frequency", 7, 8), None, framed("FE650708"), [framed("65FE0708")]),
    (("get_scl_frequency",), (30, 30), framed("FE69"), [framed("69FE1E1E")]),
    (("set_io", 1, True), None, framed("FE6D01"), [framed("6DFE01")]),
    (("set_io", 2, False), None, framed("FE6E00"), [framed("6EFE00")]),
    (("get_io_state",), (False, True), framed("FE6F"), [framed("6FFE02")]),
]
examples = pytest.mark.parametrize(("call", "result", "sent", "replies"), EXAMPLES)
deliveries = pytest.mark.parametrize(
    "deliver",
    [lambda data: [data], bytewise, lambda data: [data + b"\x00F"]],
    ids=["whole", "bytewise", "trailing"],
)


def make_unit(dip_address):
    firmware = Rs485Firmware({"dip_address": dip_address})
    firmware.bus.attach(0x50, Memory())
    return firmware


def make_driver(link, dip_address, frequency=100e3):
    return CoptonixRs485(link, {"dip_address": dip_address, "frequency": frequency})


def scripted(dip_address=0xFE, echo=False):
    firmware = make_unit(dip_address)
    firmware.echo = echo
    driver = make_driver(ScriptedLink(lambda data: frames_from(firmware, data)), dip_address)
    driver.start()
    driver.link.sent.clear()
    return driver, firmware


@contextmanager
def line(*dip_addresses, echo=False):
    """The port, and a started driver for each unit on it."""
    units = [make_unit(dip_address) for dip_address in dip_addresses]
    units[0].echo = echo
    with make_port(*units) as port:
        link = port.link("coptonix_rs485", {})
        link.open()
        try:
            drivers = [make_driver(link, dip_address) for dip_address in dip_addresses]
            for driver in drivers:
                insist(driver.start)
            yield port, *drivers
        finally:
            link.close()


def insist(work):
    """Three attempts, like the bridge."""
    for _ in range(2):
        with suppress(DamagedReply, NoReply):
            return work()
    return work()


@examples
@deliveries
def test_the_driver_speaks_the_manuals_frames(call, result, sent, replies, deliver):
    driver, _ = scripted()
    driver.link.answer = lambda data: deliver(b"".join(replies))
    assert getattr(driver, call[0])(*call[1:]) == result
    assert driver.link.sent == [sent]


@examples
@deliveries
def test_the_simulator_speaks_the_manuals_frames(call, result, sent, replies, deliver):
    firmware = make_unit(0xFE)
    firmware.apply("io1", False)
    if result:
        firmware.bus.attach(0x62, Memory())
    assert frames_from(firmware, *deliver(sent)) == replies


@pytest.mark.parametrize(
    ("sent", "replies"),
    [
        (b"FE77C4A11F225CB0DB\r", [framed("73FE01")]),
        (framed("FE50"), [framed("FFFE00")]),
        (framed("FE72A081"), [framed("FFFE00")]),
        (framed("FD6F"), []),
    ],
)
def test_the_simulator_refuses_what_is_wrong_and_ignores_other_units(sent, replies):
    assert frames_from(make_unit(0xFE), sent) == replies


@pytest.mark.parametrize(("reply", "error"), [("73FE01", DamagedReply), ("FFFE00", Refused)])
def test_error_replies_are_told_apart(reply, error):
    driver, _ = scripted()
    driver.link.answer = lambda data: [framed(reply)]
    with pytest.raises(error):
        driver.get_io_state()


def test_a_checksum_of_0x100_is_sent_as_00():
    driver, firmware = scripted(0)
    driver.write(0x50, bytes.fromhex("00001DFF"))
    assert driver.link.sent == [b"0077A000001DFF00\r"]
    assert firmware.bus.targets[0x50].cells.startswith(bytes.fromhex("001DFF"))


@given(st.lists(st.binary(min_size=2, max_size=132), max_size=3), st.integers(1, 300))
def test_frames_are_found_however_they_are_cut(bodies, size):
    stream = b"".join(b"\xff" + framed(body.hex().upper()) for body in bodies) + b"6F"
    found, rest = [], b""
    for start in range(0, len(stream), size):
        frames, rest = split(rest + stream[start : start + size])
        found += frames
    assert (found, rest) == (bodies, b"6F")


@given(st.binary(max_size=600) | st.text("0A6F\r", max_size=600).map(str.encode))
def test_noise_gives_only_frames_that_are_really_in_it(noise):
    frames, rest = split(noise)
    assert all(encode(frame) in noise for frame in frames if frame)
    assert len(rest) <= 266


def test_no_flipped_bit_or_lost_character_goes_unnoticed():
    reply = b"77FEC4012F"
    for fault in [*map(faults.flip, range(80)), *map(faults.lose_byte, range(10))]:
        assert decode(fault(reply)[0][1]) is None


def test_a_read_accepts_the_address_with_its_read_bit():
    driver, _ = scripted()
    driver.link.answer = lambda data: [framed("72FEC501"), framed("64FEC5017E")]
    assert driver.read(0x62, 1) == b"\x7e"


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("dip_address", [2, 0x6D, 0x72, 0x77])
def test_an_echo_is_never_taken_for_the_reply(dip_address, echo):
    driver, firmware = scripted(dip_address, echo)
    driver.set_io(1, False)
    assert firmware.output("io1") is False
    assert driver.write_read(0x50, b"\1", 1) == b"\1"
    assert not driver.write_i2c(0x51, b"\1")
    driver.link.answer = lambda data: [data] * echo
    with pytest.raises(NoReply):
        driver.set_io(1, True)


@pytest.mark.parametrize(
    "foreign", [framed("6F0300"), b"3001C\r", framed("730301"), framed("FF0300"), b"\x00\xfe"]
)
def test_what_another_unit_sends_late_does_not_become_a_reply(foreign):
    driver, _ = scripted(2)
    healthy = driver.link.answer
    driver.link.answer = lambda data: [foreign, *healthy(data)]
    assert driver.get_io_state() == (True, True)


@pytest.mark.parametrize("echo", [False, True])
def test_units_on_one_line_have_their_own_chips_and_pins(echo):
    with line(1, 2, 3, echo=echo) as (port, *drivers):
        for driver in drivers:
            driver.write(0x50, bytes([0, driver.dip_address]))
        drivers[1].set_io(2, False)
        assert [driver.write_read(0x50, b"\0", 1) for driver in drivers] == [b"\1", b"\2", b"\3"]
        assert [unit.output("io2") for unit in port.firmwares] == [True, False, True]


def test_starting_a_dead_unit_costs_one_short_timeout():
    with line(1, 2) as (port, dead, healthy):
        port.firmwares[0].powered = False
        port.requests.clear()
        with pytest.raises(NoReply, match=r"unit 1 .* within 1[01]\d ms"):
            dead.start()
        assert insist(healthy.get_io_state) == (True, True)
        assert [text[:2] for text in b"".join(port.requests).split()].count(b"01") == 1
        port.firmwares[0].powered = True
        insist(dead.start)


@pytest.mark.parametrize("delay", [0.15, 0.3, 0.5])
def test_a_late_reply_is_credited_to_no_later_request(delay):
    with line(1, 2) as (port, slow, healthy):
        port.spoil_reply(faults.late(delay))
        with suppress(NoReply):
            slow.get_io_state()
        for unit in port.firmwares:
            unit.apply("io1", False)

        def slow_unit_answers():
            assert insist(healthy.get_io_state) == (False, True)
            with suppress(NoReply):
                return slow.get_io_state()

        assert until(slow_unit_answers) == (False, True)


def test_a_request_that_lost_its_end_does_not_spoil_another_units():
    with line(1, 2) as (port, first, second):
        port.spoil_request(faults.lose_byte(-1))
        with pytest.raises(NoReply):
            first.set_io(1, False)
        assert second.get_io_state() == (True, True)
        assert insist(first.get_io_state) == (False, True)


def test_units_are_found_in_steps_without_starting_one():
    with line(1, 3, 5, echo=True) as (port, first, *_):
        port.spoil_reply(faults.late(0.08), lambda frame: frame.startswith(b"6F03"))
        search = make_driver(first.link, 0xFE)
        assert finish(search.find_units(range(8))) == [1, 3, 5]
        assert len(list(search.find_units([1, 3, 4]))) == 3


@pytest.mark.parametrize(("hertz", "ticks"), [(400e3, 15), (100e3, 60), (110e3, 55), (12e3, 500)])
def test_the_clock_is_the_fastest_that_is_not_above_the_wish(hertz, ticks):
    driver, firmware = scripted()
    driver.set_frequency(hertz)
    assert sum(firmware.half_periods) == ticks
    assert driver.get_frequency() == pytest.approx(12e6 / (2 * ticks), abs=0.5)
    driver.check()


def test_a_power_loss_shows_in_the_clock_even_at_the_units_own_frequency():
    driver, firmware = scripted()
    firmware.power_cycle()
    assert firmware.frequency == 100e3
    with pytest.raises(SettingsLost):
        driver.check()
    driver.start()
    driver.check()


def test_a_unit_that_stores_its_clock_is_written_once():
    driver, firmware = scripted()
    firmware.stores_frequency = True
    for _ in range(3):
        firmware.power_cycle()
        make_driver(driver.link, 0xFE, 50e3).start()
    assert firmware.eeprom_writes == 1


def test_refused_data_is_told_from_a_missing_chip():
    driver, firmware = scripted()
    firmware.bus.targets[0x50].refuses_data = True
    with pytest.raises(BusFault):
        driver.write(0x50, b"\0")


def test_info_shows_clock_and_pins():
    driver, firmware = scripted(7)
    firmware.apply("io2", False)
    assert driver.info() == {"dip_address": 7, "frequency": 100e3, "io1": True, "io2": False}


@pytest.mark.parametrize(
    "call",
    [("write_i2c", 0x50, b""), ("read_i2c", 0x50, 129), ("set_io", 3, True), ("set_scl_frequency", 0, 256)],
)
def test_a_parameter_out_of_range_is_refused_unsent(call):
    driver, _ = scripted()
    with pytest.raises(Refused):
        getattr(driver, call[0])(*call[1:])
    assert not driver.link.sent


def test_each_unit_on_a_lost_port_is_told_the_cause():
    with rig("coptonix_rs485") as made:
        neighbour = type(made.driver)(made.driver.link, {**made.driver.settings, "dip_address": 2})
        made.port.unplug()
        for unit in (made.driver, neighbour):
            with pytest.raises(LinkLost, match=r"^lost /"):
                unit.check()
