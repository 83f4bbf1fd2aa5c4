"""Error numbers and limits are those of the kernel's fault-codes.rst and drivers. No real bus is opened."""

import errno
import sys

import pytest

import adapters
from adapters import BusFault, DamagedReply, LinkLost, NoAcknowledge, Refused
from adapters.catalogue import parse_spec
from adapters.i2c import finish
from adapters.linux_i2c import buses
from adapters.selftest import self_test
from devices.catalogue import board_class
from tests.adapters.rig import Memory, rig

EREMOTEIO = 121


@pytest.fixture
def linux():
    with rig("linux_i2c") as made:
        made.chip = Memory()
        made.firmware.bus.attach(0x20, made.chip)
        yield made


@pytest.mark.parametrize("bus", [11, "11", "i2c-11", "/dev/i2c-11"])
def test_a_bus_has_one_name_however_it_is_written(bus):
    assert parse_spec("linux_i2c", bus=bus)[1] == {"bus": "/dev/i2c-11"}


@pytest.mark.parametrize(
    "spec", ["linux_i2c:-1", "linux_i2c:dev/i2c-1", "linux_i2c", "linux_i2c:1,frequency=1kHz"]
)
def test_a_wrong_bus_or_a_frequency_is_refused(spec):
    with pytest.raises(ValueError, match=r"not an I²C bus|needs bus|no option"):
        parse_spec(spec)


def test_a_missing_device_says_what_to_do(tmp_path):
    with pytest.raises(LinkLost, match="i2c-dev"), adapters.connect("linux_i2c", bus=str(tmp_path / "gone")):
        pass


def test_a_file_that_is_no_bus_is_left_alone(tmp_path):
    file = tmp_path / "file"
    file.write_text("kept")
    with pytest.raises(LinkLost, match="not an I²C bus"), adapters.connect("linux_i2c", bus=str(file)):
        pass
    assert file.read_text() == "kept"


def test_a_missing_permission_names_the_group(monkeypatch, tmp_path):
    def deny(self, path):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("smbus2.SMBus.open", deny)
    with pytest.raises(LinkLost, match="i2c group"), adapters.connect("linux_i2c", bus=str(tmp_path)):
        pass


def test_a_missing_library_is_named(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "smbus2", None)
    with pytest.raises(LinkLost, match="smbus2"), adapters.connect("linux_i2c", bus=str(tmp_path)):
        pass


def test_a_device_cgroup_is_told_from_a_missing_group(monkeypatch, tmp_path):
    def deny(self, path):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr("smbus2.SMBus.open", deny)
    with pytest.raises(LinkLost, match=r"DeviceAllow.*device_cgroup_rules") as caught:
        adapters.connect("linux_i2c", bus=str(tmp_path)).__enter__()
    assert "i2c group" not in str(caught.value)


@pytest.mark.parametrize(
    ("number", "error"),
    [
        (errno.ENXIO, NoAcknowledge),
        *[(number, BusFault) for number in (errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT)],
        *[(number, DamagedReply) for number in (errno.EPROTO, errno.EBADMSG)],
        *[(number, Refused) for number in (errno.EOPNOTSUPP, errno.EINVAL)],
        *[(number, LinkLost) for number in (errno.ENODEV, errno.ESHUTDOWN)],
    ],
)
def test_the_kernels_errors_become_ours(linux, number, error):
    linux.firmware.address_error = number
    with pytest.raises(error):
        linux.driver.read(0x21, 1)
    assert linux.driver.link.is_open == (error is not LinkLost)


@pytest.mark.parametrize("number", [EREMOTEIO, errno.EIO])
def test_a_driver_with_one_error_for_both_still_tells_a_missing_chip_from_refused_data(linux, number):
    linux.firmware.address_error = linux.firmware.data_error = number
    linux.chip.refuses_data = True
    for write, read in ((b"\0", 0), (b"", 1)):
        with pytest.raises(NoAcknowledge):
            linux.driver.transfer(0x21, write, read)
    with pytest.raises(BusFault):
        linux.driver.write(0x20, b"\0")
    assert linux.driver.scan() == [0x20]


def test_a_probe_is_an_empty_write_except_where_eeproms_live(linux):
    eeprom = Memory()
    linux.firmware.bus.attach(0x50, eeprom)
    assert linux.driver.scan() == [0x20, 0x50]
    assert (linux.chip.events, eeprom.events) == (["write", "stop"], ["read", "stop"])


def test_a_controller_without_empty_writes_probes_by_reading(linux):
    linux.firmware.empty_messages = False
    assert linux.driver.scan() == [0x20]
    assert linux.chip.events == ["read", "stop"]


def test_check_sees_that_the_device_has_gone(linux):
    linux.port.unplug()
    with pytest.raises(LinkLost):
        linux.driver.check()
    assert not linux.driver.link.is_open


def test_the_board_has_nothing_to_set_up_or_poll(linux):
    board = board_class("linux_i2c")(linux.driver, linux.driver.settings, {}, False)
    assert (board.channels, board.set_up({}), board.polls()) == ({}, {}, ())
    assert linux.driver.info() == {"bus": linux.port.path}


def reopen(linux, **controller):
    linux.driver.link.close()
    vars(linux.firmware).update(controller)
    linux.driver.link.open()
    linux.driver.start()


def test_a_controller_that_only_counts_its_messages_gives_no_stale_reading_and_no_false_success(linux):
    linux.firmware.only_counts = True
    assert linux.driver.write_read(0x20, b"\7", 1) == b"\7"
    linux.chip.refuses_data = True
    with pytest.raises(BusFault):
        linux.driver.write(0x20, b"\7\1")
    linux.firmware.bus.detach(0x20)
    with pytest.raises(NoAcknowledge):
        linux.driver.write_read(0x20, b"\7", 1)
    assert linux.driver.scan() == []


def test_a_timeout_is_a_missing_chip_on_a_cp2112(linux):
    reopen(linux, name="CP2112 SMBus Bridge on hidraw3", address_error=errno.ETIMEDOUT)
    assert linux.driver.scan() == [0x20]
    assert linux.chip.events == ["read", "stop"]
    with pytest.raises(NoAcknowledge):
        linux.driver.write(0x21, b"\0")
    linux.firmware.data_error, linux.chip.refuses_data = errno.ETIMEDOUT, True
    with pytest.raises(BusFault):  # the chip is there, so a part of the write may have landed
        linux.driver.write(0x20, b"\0")


@pytest.mark.parametrize(
    ("name", "kernel", "most", "too_much"),
    [
        ("CP2112 SMBus Bridge on hidraw0", "6.12.1", (61, 0), (62, 0)),
        ("CP2112 SMBus Bridge on hidraw0", "6.12.1", (0, 512), (0, 513)),
        ("CP2112 SMBus Bridge on hidraw0", "6.12.1", (16, 1), (17, 1)),
        ("FT260 usb-i2c bridge", "6.12.1", (2, 200), (3, 1)),
        ("FT260 usb-i2c bridge on hidraw1", "6.1.0-59-amd64", (0, 60), (0, 61)),
        ("MCP2221 usb-i2c bridge on hidraw1", "6.1.0-59-amd64", (0, 60), (0, 61)),
        ("MCP2221 usb-i2c bridge", "6.12.1", (100, 200), (0, 8193)),
        ("i2c-tiny-usb at bus 001 device 004", "6.1.0", (100, 200), (8193, 0)),
    ],
)
def test_a_transfer_past_a_sticks_limit_never_reaches_it(linux, monkeypatch, name, kernel, most, too_much):
    monkeypatch.setattr("platform.release", lambda: kernel)
    reopen(linux, name=name)
    with pytest.raises(Refused, match="at most"):
        linux.driver.transfer(0x20, bytes(too_much[0]), too_much[1])
    assert not linux.port.requests
    assert len(linux.driver.transfer(0x20, bytes(most[0]), most[1])) == most[1]


I801, PIIX4 = 0x0FFF0008, 0x037F0000


@pytest.mark.parametrize(
    ("write", "read"),
    [(1, 0), (2, 0), (3, 0), (4, 0), (33, 0), (0, 1), (1, 1), (1, 2), (1, 3), (1, 32), (3, 2)],
)
def test_an_smbus_controller_puts_the_same_bytes_on_the_wire(linux, write, read):
    seen = []
    for functionality in (linux.firmware.functionality, I801):
        reopen(linux, functionality=functionality)
        linux.firmware.bus.attach(0x20, chip := Memory())
        data = linux.driver.transfer(0x20, bytes(range(200, 200 - write, -1)), read)
        seen.append((data, chip.cells, chip.events, linux.port.requests[-1]))
    assert seen[0] == seen[1]


@pytest.mark.parametrize(
    ("functionality", "write", "read"),
    [(I801, 0, 2), (I801, 2, 1), (I801, 1, 33), (PIIX4, 1, 3), (PIIX4, 4, 0)],
)
def test_an_smbus_controller_refuses_what_it_cannot_do(linux, functionality, write, read):
    reopen(linux, functionality=functionality)
    with pytest.raises(Refused, match=r"only SMBus|at most"):
        linux.driver.transfer(0x20, bytes(write), read)
    assert not linux.port.requests
    assert linux.driver.scan() == [0x20]
    assert linux.driver.info()["smbus_only"]


def test_an_smbus_controller_leaves_a_kernel_drivers_chip_alone(linux):
    reopen(linux, functionality=I801, owned={0x20})
    assert linux.driver.scan() == [0x20]
    with pytest.raises(Refused, match="a kernel driver owns 0x20"):
        linux.driver.read(0x20, 1)
    assert not linux.chip.events


NAMES = {
    1: "bcm2835 (i2c@7e804000)",
    2: "i915 gmbus dpb",
    3: "i915 gmbus dpb aux",
    10: "CP2112 SMBus Bridge on hidraw2",
    11: "i2c-tiny-usb at bus 001 device 004",
    12: "i2c-tiny-usb at bus 001 device 005",
}


@pytest.fixture
def computer(tmp_path, monkeypatch):
    for number, name in NAMES.items():
        (folder := tmp_path / "class" / f"i2c-{number}").mkdir(parents=True)
        (folder / "name").write_text(f"{name}\n")
        (tmp_path / folder.name).touch()
    monkeypatch.setattr(buses, "CLASS_FOLDER", tmp_path / "class")
    monkeypatch.setattr(buses, "DEVICE_FOLDERS", (tmp_path / "absent", tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("name", "number"),
    [
        *((name, number) for number, name in NAMES.items()),
        ("cp2112", 10),
        ("CP2112 SMBus Bridge on hidraw7", 10),
    ],
)
def test_a_bus_is_found_by_its_name_or_a_part_of_it(computer, name, number):
    assert buses.find_path(parse_spec(f"linux_i2c:{name}")[1]["bus"]) == str(computer / f"i2c-{number}")


@pytest.mark.parametrize(
    ("name", "message"),
    [("tiny", r"fits .*i2c-11.*i2c-12.* Give more"), ("one", r"no I²C bus is named 'one'.* has 'bcm2835")],
)
def test_a_name_that_fits_no_bus_or_two_opens_none(computer, name, message):
    with pytest.raises(LinkLost, match=message), adapters.connect("linux_i2c", bus=name):
        pass


def test_the_name_that_is_offered_survives_a_replug(computer):
    offered = [buses.stable_name(bus.path) for bus in buses.all_buses()]
    twins = [str(computer / "i2c-11"), str(computer / "i2c-12")]
    assert offered == [NAMES[1], NAMES[2], NAMES[3], "CP2112 SMBus Bridge", *twins]


@pytest.mark.parametrize("functionality", [0x0EFF0009, PIIX4])
def test_the_self_test_passes_and_writes_nothing(linux, functionality):
    reopen(linux, functionality=functionality)
    verdicts = [finding.verdict.outcome.value for finding in finish(self_test(linux.driver)).findings]
    assert verdicts == ["ok"] * 5 + ["not tried"] * 3
    assert not linux.firmware.bus.written


def test_the_self_test_names_a_controller_that_cannot_read_a_register(linux):
    reopen(linux, functionality=0x00070000)
    (failure,) = finish(self_test(linux.driver)).failures
    assert failure.assumption == "The controller can read a register."


TRACE = """\
open i2c /dev/i2c-7 0x037f0000 'SMBus PIIX4 adapter port 0 at 0b00'
? 0x48 write 00 read 2
= ok 15 80
? 0x49 write
= ENXIO
"""


def test_a_trace_plays_the_controller_its_data_and_its_errors(tmp_path):
    (trace := tmp_path / "trace").write_text(TRACE)
    with adapters.connect(f"linux_i2c:replay://{trace}") as bus:
        assert bus.limits.max_read == 2
        assert bus.write_read(0x48, b"\0", 2) == b"\x15\x80"
        assert not bus.probe(0x49)
        with pytest.raises(LinkLost, match="the trace has ended"):
            bus.probe(0x4A)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("ok 15 80", "ok 15", "trace:3: 'ok 15' cannot be"),
        ("ok 15 80", "ok 15 8z", "trace:3:"),
        ("ok 15 80", "EWHAT", "trace:3:"),
        ("0x48 write 00", "0x48 write 01", "trace:2: the driver asked 0x48 write 00 read 2"),
        ("i2c /dev/i2c-7", "serial", "not a trace of linux_i2c"),
    ],
)
def test_a_damaged_trace_is_refused(tmp_path, right, wrong, message):
    (trace := tmp_path / "trace").write_text(TRACE.replace(right, wrong))
    with (
        pytest.raises((Refused, LinkLost), match=message),
        adapters.connect(f"linux_i2c:replay://{trace}") as bus,
    ):
        bus.write_read(0x48, b"\0", 2)
