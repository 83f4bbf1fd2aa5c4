from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import BusFault, DamagedReply, LinkLost, NoReply, Refused
from adapters.catalogue import parse_spec
from adapters.pclink_smart_io.driver import Function, PcLinkSmartIo
from adapters.pclink_smart_io.frames import encode, split
from adapters.simulated import faults
from adapters.simulated.pclink_smart_io import SmartIoFirmware
from tests.adapters.rig import Memory, rig
from tests.adapters.scripted import ScriptedLink, bytewise, frames_from
from tests.waiting import until

KIND = "pclink_smart_io"
ACK, NACK = "58 01 AA FD", "58 01 EE B9"

# The manual's examples: the call, its result, the request and the reply.
EXAMPLES = [
    (("ping",), None, "58 01 FF A8", ACK),
    (("set_function", 1, Function(0, 0xF0, 0x0F)), None, "58 05 10 01 00 F0 0F 93", ACK),
    (("get_function", 2), (0, 0, 0x1F), "58 02 11 02 93", "58 04 11 00 00 1F 74"),
    (("get_port", 1), 0x88, "58 02 12 01 93", "58 02 12 88 0C"),
    (("set_bit", 1, 5, True), None, "58 04 13 01 05 01 8A", ACK),
    (("get_bit", 0, 2), False, "58 03 14 00 02 8F", "58 02 14 00 92"),
    (("set_byte", 0, 0x55), None, "58 03 15 00 55 3B", ACK),
    (("get_byte", 1), 0x88, "58 02 16 01 8F", "58 02 16 88 08"),
    (("get_adc", 3), 1023, "58 02 17 03 8C", "58 03 17 03 FF 8C"),
    (("set_bit_rate", 100), None, "58 03 20 00 64 21", ACK),
    (("get_bit_rate",), 50, "58 01 21 86", "58 03 21 00 32 52"),
    (("i2c_start",), True, "58 01 22 85", ACK),
    (("i2c_write", 0xA0), True, "58 02 23 A0 E3", ACK),
    (("i2c_read", False), 0x90, "58 02 24 00 82", "58 02 24 90 F2"),
    (("i2c_stop",), None, "58 01 25 82", ACK),
    (("i2c_send_packet", b"\xd0\1\2\3"), True, "58 05 26 D0 01 02 03 A7", ACK),
    (("i2c_get_packet", 0xD0, 1), b"\3", "58 03 27 D0 01 AD", "58 02 27 03 7C"),
    (("set_baud_rate", 38400), None, "58 02 30 03 73", ACK),
    (("get_baud_rate",), 38400, "58 01 31 76", "58 02 31 03 72"),
    (("send_uart", b"\1\2\3"), None, "58 04 32 01 02 03 6C", ACK),
    (("get_uart", 3), b"\1\2\3", "58 02 33 03 70", "58 04 33 01 02 03 6B"),
    (("send_dac", 0x80), None, "58 02 40 80 E6", ACK),
    (("stop_counter", 1), None, "58 02 50 01 55", ACK),
    (("start_counter", 0), None, "58 02 51 00 55", ACK),
    (("get_counter", 0), 384, "58 02 52 00 54", "58 03 52 01 80 D2"),
    (("get_version",), "1.0", "58 01 FE A9", "58 03 FE 01 00 A6"),
]
examples = pytest.mark.parametrize(
    ("call", "result", "sent", "reply"), EXAMPLES, ids=[example[0][0] for example in EXAMPLES]
)
deliveries = pytest.mark.parametrize(
    "deliver",
    [lambda data: [data], bytewise, lambda data: [data + b"\x00\x17"]],
    ids=["whole", "bytewise", "trailing"],
)


def scripted():
    """A started driver, which so far has talked to the simulator without a port."""
    firmware = SmartIoFirmware({})
    driver = PcLinkSmartIo(ScriptedLink(lambda data: frames_from(firmware, data)), {"frequency": 100e3})
    driver.start()
    driver.link.sent.clear()
    return driver, firmware


def is_command(code):
    return lambda data: data[2:3] == bytes([code])


@pytest.fixture
def chip():
    return Memory()


@pytest.fixture
def bench(chip):
    with rig(KIND) as made:
        made.firmware.bus.attach(0x50, chip)
        yield made


@examples
@deliveries
def test_the_driver_speaks_the_manuals_examples(call, result, sent, reply, deliver):
    driver, _ = scripted()
    driver.link.answer = lambda data: deliver(bytes.fromhex(reply))
    assert getattr(driver, call[0])(*call[1:]) == result
    assert driver.link.sent == [bytes.fromhex(sent)]


@examples
@deliveries
def test_the_simulator_speaks_the_manuals_examples(call, result, sent, reply, deliver, chip):
    firmware = SmartIoFirmware({})
    firmware.functions[2], firmware.registers[1] = (0, 0, 0x1F), 0x88
    firmware.baud_code, firmware.counts[0] = 3, 384
    firmware.apply("a3", 5.1)
    firmware.feed_uart(b"\1\2\3")
    firmware.bus.attach(0x50, chip)
    firmware.bus.attach(0x68, chip)
    chip.pointer = 0x90 if call[0] == "i2c_read" else 3
    before = {"i2c_write": "58 01 22 85", "i2c_read": "58 01 22 85 58 02 23 A1 E2"}
    frames_from(firmware, bytes.fromhex(before.get(call[0], "")))
    assert frames_from(firmware, *deliver(bytes.fromhex(sent))) == [bytes.fromhex(reply)]


@pytest.mark.parametrize(
    "sent", ["58 01 FF A9", "58 01 02 A5", "58 02 12 03 91", "58 03 27 D0 21 8D", "58 00 A8"]
)
def test_the_simulator_refuses_a_bad_packet(sent):
    assert frames_from(SmartIoFirmware({}), bytes.fromhex(sent)) == [bytes.fromhex(NACK)]


@given(st.integers(0, 255), st.binary(max_size=32), st.binary(max_size=8))
def test_a_packet_is_found_once_it_is_complete(command, parameters, trailing):
    packet = encode(command, *parameters)
    assert all(split(packet[:end]) == (None, packet[:end]) for end in range(len(packet)))
    assert split(packet + trailing) == (bytes([command]) + parameters, trailing)


@given(st.lists(st.sampled_from([0x58, 1, 2, 0xAA, 0xFD]) | st.integers(0, 255), max_size=40).map(bytes))
def test_noise_gives_only_packets_that_are_really_in_it(noise):
    body, rest = split(noise)
    assert noise == (encode(*body) + rest if body else rest if body is None else noise[:1] + rest)


@given(st.integers(0, 255), st.binary(max_size=5))
def test_the_simulator_answers_any_packet_once(command, parameters):
    (frame,) = frames_from(SmartIoFirmware({}), encode(command, *parameters))
    assert split(frame)[0][0] in (command, 0xAA, 0xEE)


@pytest.mark.parametrize(
    "fault",
    [
        *map(faults.flip, range(48)),
        *map(faults.lose_byte, range(6)),
        faults.stray(b"\x58\x20"),
        faults.lose(),
    ],
)
def test_a_damaged_reply_gives_no_value_and_the_next_call_works(fault):
    driver, firmware = scripted()
    firmware.apply("a3", 5.1)
    healthy = driver.link.answer
    driver.link.answer = lambda data: [piece for _, piece in fault(healthy(data)[0])]
    with pytest.raises((DamagedReply, NoReply)):
        driver.get_adc(3)
    driver.link.answer = healthy
    assert (driver.get_adc(2), driver.get_adc(3)) == (0, 1023)


@pytest.mark.parametrize("step", range(9))
@pytest.mark.parametrize("direction", ["request", "reply"])
def test_a_transfer_that_breaks_off_at_any_step_ends_with_a_stop(chip, direction, step):
    driver, firmware = scripted()
    firmware.bus.attach(0x50, chip)

    def answer(data):
        hit = len(driver.link.sent) == step + 1
        spoiled = data[:-1] + bytes([data[-1] ^ 1]) if hit and direction == "request" else data
        frames = frames_from(firmware, spoiled)
        return [b"\x9b"] if hit and direction == "reply" else frames

    driver.link.answer = answer
    with suppress(DamagedReply):  # and never NoAcknowledge, which would take the chip offline
        assert driver.write_read(0x50, b"\x10", 3) == b"\x10\x11\x12"
    assert len(driver.link.sent) > step
    assert chip.events[-1:] in ([], ["stop"])
    assert driver.write_read(0x50, b"\x20", 1) == b"\x20"


def test_a_transfer_that_timed_out_is_ended_before_the_next_command(bench, chip):
    bench.port.spoil_reply(faults.late(0.6), is_command(0x24))
    with pytest.raises(NoReply):
        bench.driver.write_read(0x50, b"\x10", 3)
    bench.port.requests.clear()
    bench.driver.ping()
    assert list(bench.port.requests)[-3:-1] == [bytes.fromhex("58 02 24 00 82"), bytes.fromhex("58 01 25 82")]
    assert chip.events[-1] == "stop"


def test_start_ends_a_transfer_that_a_killed_program_left_open(bench, chip):
    bench.driver.i2c_start()
    bench.driver.i2c_write(0xA0)
    bench.driver.start()
    assert chip.events == ["write", "stop"]


def test_a_request_that_lost_a_byte_is_not_completed_by_the_next(bench):
    # With the 0x58 of the next packet at its end, this one's LRC would be right and the DAC would get 0x0E.
    bench.port.spoil_request(faults.lose_byte(3))
    with pytest.raises(NoReply):
        bench.driver.send_dac(0x58)
    bench.driver.ping()
    assert bench.firmware.levels("dac") == [0]


def test_a_late_reply_is_not_taken_for_the_next_of_its_kind(bench):
    bench.firmware.apply("a0", 5.1)
    bench.port.spoil_reply(faults.late(1.3))
    with pytest.raises(NoReply):
        bench.driver.get_adc(0)
    assert bench.driver.get_adc(1) == 0


@pytest.mark.parametrize("bit", [16, 24, 33])
def test_a_damaged_request_does_not_make_a_chip_look_missing(bench, chip, bit):
    bench.port.spoil_request(faults.flip(bit))
    assert bench.driver.probe(0x50)
    bench.port.spoil_request(faults.flip(bit))
    assert bench.driver.read(0x50, 2) == b"\0\1"
    bench.port.spoil_request(faults.flip(bit))
    with pytest.raises(DamagedReply):
        bench.driver.write(0x50, b"\1\2")
    assert not bench.firmware.bus.written


def test_packets_are_used_as_far_as_they_reach(chip):
    driver, firmware = scripted()
    firmware.bus.attach(0x50, chip)
    for write, read, commands in [(34, 0, 1), (0, 32, 1), (35, 0, 38), (0, 33, 36), (1, 2, 8)]:
        driver.link.sent.clear()
        driver.transfer(0x50, bytes(write), read)
        assert len(driver.link.sent) == commands
    assert [request[3] for request in driver.link.sent if request[2] == 0x24] == [1, 0]


def test_a_module_that_hides_missing_chips_cannot_be_scanned(bench):
    bench.firmware.reports_missing_chip = False
    assert bench.driver.read(0x51, 2) == b"\xff\xff"
    with pytest.raises(Refused, match="cannot tell"):
        bench.driver.scan()


def test_a_stuck_bus_is_named(bench):
    bench.firmware.notices_stuck_bus = bench.firmware.bus.stuck = True
    with pytest.raises(BusFault, match="held low"):
        bench.driver.write(0x50, b"\0")


@pytest.mark.parametrize("reply", [0x33, 0xA3])
def test_the_uart_buffer_rolls_over_and_is_emptied(bench, reply):
    bench.firmware.uart_reply = reply
    bench.firmware.feed_uart(bytes(range(34)))
    assert bench.driver.get_uart() == bytes([32, 33, *range(2, 32)])
    assert bench.driver.get_uart() == b""


def test_a_counter_counts_rising_edges_while_it_runs(bench):
    for switch in (bench.driver.start_counter, bench.driver.stop_counter):
        switch(1)
        for level in (False, True, True, False, True, False):
            bench.firmware.apply("a7", level)
    assert (bench.driver.get_counter(0), bench.driver.get_counter(1)) == (0, 2)


def test_a_soft_reset_outlives_the_port_and_keeps_the_dac(bench):
    bench.driver.set_function(1, Function(0, 1, 0))
    bench.driver.set_bit(1, 0, True)
    bench.driver.send_dac(255)
    bench.driver.reset()
    assert bytes.fromhex("58 01 01 A6") in bench.port.requests
    assert bench.driver.get_port(1) == 0
    assert bench.firmware.output("dac") == pytest.approx(5.1)


def test_the_port_vanishes_after_a_reset(bench):
    bench.driver.link.write(bytes.fromhex("58 01 01 A6"))
    with pytest.raises(LinkLost):
        until(lambda: bench.driver.link.drain(0.1) and False)
    assert frames_from(SmartIoFirmware({}), bytes.fromhex("58 01 01 A6")) == [bytes.fromhex(ACK)]


def test_a_module_that_stays_away_after_a_reset_is_reported(bench):
    bench.firmware.vanish = lambda seconds: bench.port.unplug()
    with pytest.raises(LinkLost, match="not back"):
        bench.driver.reset(patience=0.1)


def test_info_describes_every_pin(bench):
    bench.driver.set_function(0, Function(0xF8, 0x01, 0x02))
    info = bench.driver.info()
    assert list(info["pins"].values())[:4] == ["output", "input with pull-up", "input", "analog"]
    assert (len(info["pins"]), info["firmware"], info["frequency"], info["uart_baud"]) == (
        21,
        "1.0",
        1e5,
        9600,
    )


@pytest.mark.parametrize(
    "call",
    [
        ("get_port", 3),
        ("set_bit", 2, 5, True),
        ("set_byte", 0, 256),
        ("get_adc", 8),
        ("set_bit_rate", 29),
        ("set_baud_rate", 115200),
        ("send_uart", bytes(33)),
        ("i2c_send_packet", bytes(36)),
        ("i2c_get_packet", 0xA0, 33),
        ("send_dac", -1),
        ("start_counter", 2),
    ],
    ids=lambda call: call[0],
)
def test_a_parameter_out_of_range_is_refused_unsent(call):
    driver, _ = scripted()
    with pytest.raises(Refused):
        getattr(driver, call[0])(*call[1:])
    assert not driver.link.sent


@pytest.mark.parametrize("frequency", ["29kHz", "401kHz"])
def test_the_frequency_option_has_the_modules_range(frequency):
    with pytest.raises(ValueError, match="30kHz to 400kHz"):
        parse_spec(f"{KIND}:COM3,frequency={frequency}")
