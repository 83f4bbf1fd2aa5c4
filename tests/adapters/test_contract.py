"""What every adapter promises as an `I2cBus`, through real bytes to its simulator."""

import itertools
from contextlib import contextmanager, suppress
from typing import NamedTuple

import pytest

from adapters import (
    AdapterError,
    BusFault,
    DamagedReply,
    LinkLost,
    NoAcknowledge,
    NoReply,
    Refused,
    SettingsLost,
)
from adapters.catalogue import TYPES, parse_spec
from adapters.simulated import faults
from adapters.simulated.socket_port import TcpPort
from tests.adapters import rig as rigs
from tests.adapters.rig import Memory
from tests.waiting import until

CHIP, ABSENT = 0x50, 0x51
ATTEMPTS = 3
"""As many as the bridge makes."""


class Case(NamedTuple):
    kind: str
    options: dict = {}
    over_socket: bool = False

    def __str__(self):
        return "-".join([self.kind, *map(str, self.options.values()), *["socket"] * self.over_socket])


CASES = [
    Case("daubach_rs232", {"outputs": 4}),
    Case("daubach_rs232", {"outputs": 8}),
    Case("horter_usb"),
    Case("horter_usb", over_socket=True),
    Case("pclink_smart_io"),
    Case("coptonix_rs485", {"dip_address": 2}),
    Case("coptonix_lan", {"protocol": "tcp"}),
    Case("coptonix_lan", {"protocol": "udp"}),
    Case("linux_i2c"),
    Case("firmata"),
    Case("i2cdriver"),
]


STREAMS = [case for case in CASES if case.kind != "linux_i2c" and "udp" not in case.options.values()]
on_streams = pytest.mark.parametrize("case", STREAMS, ids=str)


def only(*kinds):
    return pytest.mark.parametrize("case", [case for case in CASES if case.kind in kinds], ids=str)


def all_but(*kinds):
    return only(*set(TYPES) - set(kinds))


@pytest.fixture(params=CASES, ids=str)
def case(request):
    return request.param


@pytest.fixture
def chip():
    return Memory()


@pytest.fixture
def make_rig(case, chip, monkeypatch):
    if case.over_socket:
        monkeypatch.setattr(rigs, "make_port", TcpPort)

    @contextmanager
    def make(**options):
        with rigs.rig(case.kind, **case.options, **options) as made:
            made.firmware.bus.attach(CHIP, chip)
            yield made

    return make


@pytest.fixture
def rig(make_rig):
    with make_rig() as made:
        yield made


@pytest.fixture
def bus(rig):
    return rig.driver


def reconnect(driver):
    driver.link.close()
    driver.link.open()
    driver.start()


def insist(driver, work):
    """Repeat as the bridge does: a few attempts, and a new set-up if the adapter asks for one."""
    for _ in range(ATTEMPTS - 1):
        try:
            return work()
        except (DamagedReply, NoReply):
            pass
        except SettingsLost:
            driver.start()
    return work()


@contextmanager
def whole_reply_spoiled(port, fault):
    for _ in range(2):  # the RS-485 adapter answers a read with two frames
        port.spoil_reply(fault)
    yield
    port.forget_faults()


def events(chip):
    """What it has seen of a transfer. The I2CDriver's STOP has no reply, so it may still be on its way."""
    until(lambda: chip.events[-1] == "stop")
    return chip.events


def before_a_write(case):
    """What a chip sees first. Firmata reports on reads only, so its driver asks with one who is there."""
    return ["read", "stop"] if case.kind == "firmata" else []


def other_clock(case):
    return 400_000 if case.kind == "i2cdriver" else 50_000


def assert_in_step(bus):
    """Like requests with unlike answers, which a stream that is one reply behind would mix up."""
    assert insist(bus, lambda: bus.write_read(CHIP, b"\x80", 2)) == b"\x80\x81"
    assert bus.write_read(CHIP, b"\x90", 2) == b"\x90\x91"
    assert bus.read(CHIP, 2) == b"\x92\x93"


def test_every_type_is_covered():
    assert {case.kind for case in CASES} == set(TYPES)


# Transfers


@pytest.mark.parametrize("data", [b"", b"\xde", b"\x00\x04\x0d\x53\xff"], ids=len)
def test_a_write_reaches_the_chip_in_one_transfer(rig, case, chip, data):
    rig.driver.write(CHIP, b"\x10" + data)
    assert list(rig.firmware.bus.written) == [(CHIP, byte) for byte in b"\x10" + data]
    assert events(chip) == [*before_a_write(case), "write", "stop"]


@pytest.mark.parametrize("count", [1, 2, 17])
def test_a_read_takes_exactly_the_bytes_asked_for(bus, chip, count):
    chip.pointer = 0x20
    assert bus.read(CHIP, count) == bytes(range(0x20, 0x20 + count))
    assert chip.pointer == 0x20 + count
    assert events(chip) == ["read", "stop"]


def test_write_then_read_has_a_repeated_start_if_the_limits_say_so(bus, case, chip):
    assert bus.write_read(CHIP, b"\x42", 3) == b"\x42\x43\x44"
    between = [] if bus.limits.repeated_start else ["stop"]
    assert events(chip) == [*before_a_write(case), "write", *between, "read", "stop"]


def test_the_limits_say_what_the_manuals_say_of_a_repeated_start(bus, case):
    assert bus.limits.repeated_start == (case.kind not in ("horter_usb", "coptonix_rs485", "firmata"))


def test_no_byte_value_is_taken_for_framing(bus, chip):
    for first in range(0, 256, 16):
        data = bytes(range(first, first + 16))[::-1]
        bus.write(CHIP, bytes([first]) + data)
        assert chip.cells[first : first + 16] == data
        assert bus.write_read(CHIP, bytes([first]), 16) == data


def test_a_long_write_is_one_transfer(rig, case, chip):
    data = bytes(index * 7 % 256 for index in range(min(rig.driver.limits.max_write, 1024)))
    assert len(data) == 30 if case.kind == "firmata" else len(data) > 100
    rig.driver.write(CHIP, data)
    assert bytes(byte for _, byte in rig.firmware.bus.written) == data
    assert events(chip) == [*before_a_write(case), "write", "stop"]


def test_a_long_read_is_one_transfer(bus, case, chip):
    count = min(bus.limits.max_read, 1024)
    assert count == 32 if case.kind == "firmata" else count > 100
    assert bus.read(CHIP, count) == bytes(index % 256 for index in range(count))
    assert events(chip) == ["read", "stop"]


def test_a_request_past_a_limit_names_it_and_sends_nothing(rig):
    bus, limits = rig.driver, rig.driver.limits
    rig.port.requests.clear()
    with pytest.raises(Refused, match=f"at most {limits.max_write} bytes"):
        bus.write(CHIP, bytes(limits.max_write + 1))
    with pytest.raises(Refused, match=f"at most {limits.max_read} bytes"):
        bus.write_read(CHIP, b"\x00", limits.max_read + 1)
    with pytest.raises(Refused):
        bus.read(CHIP, -1)
    for address in (-1, 0x400 if limits.ten_bit_addresses else 0x80):
        with pytest.raises(Refused, match="-bit address"):
            bus.read(address, 1)
        with pytest.raises(Refused, match="-bit address"):
            bus.probe(address)
    assert not rig.port.requests


def test_cost_grows_with_the_size(bus):
    assert 0 < bus.cost(0, 1) < bus.cost(1, 1) < bus.cost(1, 100) < 1


# Finding chips


def test_a_probe_writes_no_data_byte(rig, chip):
    assert rig.driver.probe(CHIP) is True
    assert rig.driver.probe(ABSENT) is False
    assert not rig.firmware.bus.written
    assert events(chip)[-1] == "stop"


def test_an_empty_transfer_is_a_probe(bus):
    assert bus.transfer(CHIP) == b""
    with pytest.raises(NoAcknowledge):
        bus.transfer(ABSENT)


def test_a_scan_finds_the_chips_and_leaves_reserved_addresses_alone(rig):
    reserved = Memory()
    for address, target in {0x07: reserved, 0x08: Memory(), 0x77: Memory(), 0x78: reserved}.items():
        rig.firmware.bus.attach(address, target)
    assert rig.driver.scan() == [0x08, CHIP, 0x77]
    assert not rig.firmware.bus.written
    assert not reserved.events


# The clock


@all_but("linux_i2c", "firmata")
def test_the_clock_is_100_khz_unless_told_otherwise(make_rig, case):
    with make_rig() as rig:
        assert rig.firmware.frequency == pytest.approx(100_000, rel=0.05)
    with make_rig(frequency=f"{other_clock(case)}Hz") as rig:
        assert rig.firmware.frequency == pytest.approx(other_clock(case), rel=0.05)
        rig.driver.set_frequency(100_000)
        assert rig.firmware.frequency == pytest.approx(100_000, rel=0.05)
        assert_in_step(rig.driver)


@all_but("linux_i2c", "firmata")
def test_a_clock_that_the_hardware_cannot_do_is_refused(rig, case):
    with pytest.raises(ValueError, match="frequency"):
        parse_spec(case.kind, **case.options | rig.port.settings, frequency="50MHz")
    with pytest.raises(Refused):
        rig.driver.set_frequency(50e6)
    assert rig.firmware.frequency == pytest.approx(100_000, rel=0.05)


@all_but("linux_i2c", "firmata")
def test_the_clock_is_back_after_a_power_loss_that_no_transfer_saw(make_rig, case):
    with make_rig(frequency=f"{other_clock(case)}Hz") as rig:
        rig.firmware.power_cycle()
        try:
            rig.driver.check()
        except SettingsLost:
            rig.driver.start()
        assert rig.firmware.frequency == pytest.approx(other_clock(case), rel=0.05)


def test_starting_again_and_checking_wear_no_eeprom(rig):
    before = rig.firmware.eeprom_writes
    for _ in range(3):
        reconnect(rig.driver)
        rig.driver.check()
    assert rig.firmware.eeprom_writes == before


# Telling faults apart, and getting over them


@pytest.mark.parametrize(("write", "read"), [(1, 0), (0, 1), (1, 1), (40, 0), (0, 40)])
def test_a_missing_chip_is_named(bus, write, read):
    with pytest.raises(NoAcknowledge, match="0x51") as raised:
        bus.transfer(ABSENT, bytes(min(write, bus.limits.max_write)), min(read, bus.limits.max_read))
    assert raised.value.address == ABSENT
    assert bus.write_read(CHIP, b"\x07", 1) == b"\x07"


@only("coptonix_lan", "linux_i2c", "daubach_rs232", "i2cdriver")
def test_a_refused_data_byte_is_a_bus_fault(bus, chip):
    chip.refuses_data = True
    with pytest.raises(BusFault):
        bus.write_read(CHIP, b"\x10\x20", 1)
    assert events(chip)[-1] == "stop"
    chip.refuses_data = False
    assert_in_step(bus)


@all_but("linux_i2c", "firmata")
def test_a_chip_that_takes_the_write_and_refuses_the_read_is_not_called_missing(bus, chip):
    start = chip.start
    chip.start = lambda reading: start(reading) and not reading
    with pytest.raises(BusFault, match="took the write"):
        bus.write_read(CHIP, b"\x10", 1)


@all_but("firmata")  # its firmware drops what a write returns
def test_a_refused_data_byte_is_never_a_success(bus, chip):
    chip.refuses_data = True
    with pytest.raises((BusFault, NoAcknowledge)):
        bus.write(CHIP, b"\x10\x20")
    chip.refuses_data = False
    assert_in_step(bus)


@all_but("daubach_rs232")  # its firmware takes a stuck SDA for acknowledges and zeros
def test_a_stuck_bus_is_the_fault_of_the_bus_and_not_of_the_link(rig):
    rig.firmware.notices_stuck_bus = rig.firmware.bus.stuck = True
    with pytest.raises((BusFault, NoAcknowledge)):
        rig.driver.read(CHIP, 2)
    rig.firmware.bus.stuck = False
    assert_in_step(rig.driver)


def test_a_scan_of_a_stuck_bus_invents_no_chips(rig):
    rig.firmware.bus.stuck = True
    found = []
    with suppress(BusFault, Refused):
        found = rig.driver.scan()
    assert found == []


def test_a_damaged_reply_is_called_so(rig):
    with (
        whole_reply_spoiled(rig.port, lambda frame: [(0, b"\x9b" * len(frame))]),
        pytest.raises(DamagedReply),
    ):
        rig.driver.read(CHIP, 2)
    assert_in_step(rig.driver)


def test_a_write_whose_reply_is_lost_is_not_repeated(rig):
    rig.port.spoil_reply(faults.lose(), lambda frame: (CHIP, 0xAA) in rig.firmware.bus.written)
    with pytest.raises((NoReply, DamagedReply)):
        rig.driver.write(CHIP, b"\x10\xaa")
    assert_in_step(rig.driver)
    assert list(rig.firmware.bus.written).count((CHIP, 0xAA)) == 1


FAULTS = {
    "flipped": faults.flip(6),
    "short": faults.lose_byte(0),
    "noise-before": faults.stray(b"\xf7\x9b\x81"),
    "noise-after": faults.stray(b"\xf7\x9b\x81", before=False),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("direction", ["request", "reply"])
def test_one_fault_on_the_link_gives_no_wrong_data_and_is_soon_over(rig, chip, direction, fault):
    chip.pointer = 0x10
    getattr(rig.port, f"spoil_{direction}")(FAULTS[fault])
    with suppress(DamagedReply, NoReply, NoAcknowledge, SettingsLost):
        assert rig.driver.read(CHIP, 2) == b"\x10\x11"
    assert not rig.port.faults_pending
    until(lambda: rig.port.idle)
    assert_in_step(rig.driver)


def test_a_doubled_reply_is_not_taken_for_the_next(rig, chip):
    rig.port.spoil_reply(faults.double(0.02))
    with suppress(DamagedReply):
        assert rig.driver.read(CHIP, 2) == b"\x00\x01"
    until(lambda: rig.port.idle)
    chip.pointer = 0x40
    assert insist(rig.driver, lambda: rig.driver.read(CHIP, 2)) == b"\x40\x41"


@on_streams
def test_a_reply_that_comes_during_the_next_request_is_not_taken_for_its(rig, chip):
    held = []
    with whole_reply_spoiled(rig.port, lambda frame: held.append(frame) or []), pytest.raises(NoReply):
        rig.driver.read(CHIP, 2)
    rig.port.spoil_reply(lambda frame: [(0, b"".join(held)), (0, frame)])
    chip.cells[:] = b"\x77" * 256
    assert insist(rig.driver, lambda: rig.driver.read(CHIP, 2)) == b"\x77\x77"


@on_streams
def test_a_reply_may_come_byte_by_byte(rig):
    ticks = itertools.count()
    with whole_reply_spoiled(rig.port, lambda frame: [(next(ticks) / 2000, bytes([byte])) for byte in frame]):
        assert rig.driver.read(CHIP, 4) == b"\x00\x01\x02\x03"


@all_but("linux_i2c")
def test_a_silent_adapter_is_called_so_and_is_found_again(rig):
    rig.port.silent = True
    with pytest.raises(NoReply, match="no reply"):
        rig.driver.check()
    rig.port.silent = False
    insist(rig.driver, lambda: reconnect(rig.driver))
    assert_in_step(rig.driver)


def test_a_lost_link_is_closed_and_can_be_opened_again(rig, case):
    bus = rig.driver
    rig.port.unplug()
    connectionless = case.options.get("protocol") == "udp"
    with pytest.raises(NoReply if connectionless else LinkLost):
        bus.read(CHIP, 1)
    assert bus.link.is_open == connectionless
    with pytest.raises(AdapterError):
        reconnect(bus)
    rig.firmware.power_cycle()
    rig.port.plug()
    reconnect(bus)
    assert_in_step(bus)
