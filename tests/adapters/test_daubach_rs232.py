import contextlib
import itertools
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import adapters
from adapters import BusFault, DamagedReply, NoAcknowledge, NoReply, Refused, SettingsLost
from adapters.catalogue import parse_spec
from adapters.daubach_rs232.monitor import LONGEST_TRANSACTION, MonitorDecoder, Transaction
from adapters.simulated import faults
from adapters.simulated.catalogue import make_firmware, make_port
from adapters.simulated.socket_port import TcpPort
from tests.adapters.rig import Memory, rig
from tests.waiting import until

KIND = "daubach_rs232"


def furnish(firmware):
    memory = Memory()
    firmware.bus.attach(0x50, memory)
    firmware.apply("in1", False)
    firmware.pulse("counter0", 0x0102)
    firmware.pulse("counter7", 0xABCD)
    return memory


@pytest.fixture
def bench():
    with rig(KIND) as bench:
        bench.memory = furnish(bench.firmware)
        bench.port.requests.clear()
        yield bench


def sent(bench):
    return b"".join(bench.port.requests)


def answers(firmware, *pieces):
    replies = []
    firmware.send = replies.append
    for piece in pieces:
        firmware.receive(piece)
    return b"".join(replies)


def running(**settings):
    firmware = make_firmware(KIND, settings)
    answers(firmware, b"I2\0\r")
    return firmware


# The manual's sequences: the call, what it sends, what the adapter answers, and what the call returns.
SEQUENCES = [
    (lambda d: d.clear_counters(), b"a", b"O", None),
    (lambda d: d.clear_counter(7), b"c\x07", b"O", None),
    (lambda d: d.read_counter(7), b"C\x07", b"O\xab\xcd", 0xABCD),
    (lambda d: d.read_counters(), b"A", b"O\xab\xcd" + bytes(12) + b"\x01\x02", [0x0102, *[0] * 6, 0xABCD]),
    (lambda d: d.init(25_000, 25.5), b"I0\xff\r", b"O031", "031"),
    (lambda d: d.init(50_000, 10), b"I1\x64\r", b"O031", "031"),
    (lambda d: d.init(100_000), b"I2\x00\r", b"O031", "031"),
    (lambda d: d.read_inputs(), b"N", b"O\xfd", 0xFD),
    (lambda d: d.set_outputs(5), b"O\x05", b"O", None),
    (lambda d: d.ping(), b"P", b"O", None),
    (lambda d: d.unping(), b"p", b"O", None),
    (lambda d: d.read_byte(acknowledge=True), b"E", b"\xff", 0xFF),
    (lambda d: d.read_byte(acknowledge=False), b"e", b"\xff", 0xFF),
    (lambda d: d.read(0x50, 1), b"R\x50", b"O\x00", b"\0"),
    (lambda d: d.read(0x50, 16), b"r\x50\x10", b"O" + bytes(range(16)), bytes(range(16))),
    (lambda d: d.write(0x50, b"\x1d"), b"T\x50\x1d", b"O", None),
    (lambda d: d.write(0x50, b"\x1d\x2a\xff\xaa"), b"t\x50\x04\x1d\x2a\xff\xaa", b"O", None),
    (lambda d: d.tx1(0x51, 0), b"T\x51\x00", b"E", False),
    (lambda d: d.tx1(0xD0, 0), b"T\xd0\x00", b"E", False),
    (lambda d: d.send_byte(1), b"B\x01", b"E", False),
    (lambda d: d.send_read_address(0x50), b"D\x50", b"O", True),
    (lambda d: d.send_read_address(0x50, start=False), b"d\x50", b"E", False),
    (lambda d: d.send_write_address(0x50), b"W\x50", b"O", True),
    (lambda d: d.send_write_address(0x50, start=False), b"w\x50", b"E", False),
    (lambda d: d.stop(), b"S", b"O", None),
    (lambda d: d.write_read(0x50, b"\x53", 2), b"W\x50B\x53D\x50EeS", b"OOO\x53\x54O", b"ST"),
]


@pytest.mark.parametrize(("call", "request_", "reply", "result"), SEQUENCES)
def test_driver_and_simulator_speak_the_manuals_sequences(bench, call, request_, reply, result):
    assert call(bench.driver) == result
    assert sent(bench) == request_
    for pieces in ([request_], [bytes([byte]) for byte in request_]):
        firmware = running()
        furnish(firmware)
        assert answers(firmware, *pieces, b"x") == reply + b"?"


@pytest.mark.parametrize("request_", [b"C\x08", b"c\x08", b"r\x50\x11", b"R\x80", b"I3\0\r", b"I2\0\0"])
def test_simulator_refuses_parameters_out_of_range(request_):
    firmware = running()
    furnish(firmware)
    assert answers(firmware, request_) == b"E"


def test_simulator_powers_up_idle_with_floating_outputs():
    firmware = make_firmware(KIND, {})
    assert answers(firmware, b"NPA") == b"SSS"
    assert firmware.outputs == {"relay": False, "out0": None, "out1": None, "out2": None, "out3": None}


@given(st.binary(max_size=60))
def test_a_break_brings_the_simulator_back_from_any_input(noise):
    firmware = running()
    answers(firmware, noise)
    firmware.receive_break()
    assert answers(firmware, b"NI2\0\r") == b"SO031"


def test_counters_count_rising_edges_and_clear(bench):
    for level in (True, False, False, True, True):
        bench.firmware.apply("in1", level)
    bench.driver.clear_counter(7)
    assert bench.firmware.counters == [0x0102, 2, 0, 0, 0, 0, 0, 0]


def test_the_variant_is_learnt_whatever_the_option_says():
    firmware = make_firmware(KIND, {"outputs": 8})
    firmware.pulse("counter3", 9)
    with make_port(firmware) as port, adapters.connect(f"{KIND}:{port.path}") as driver:
        assert (driver.info()["inputs"], driver.info()["outputs"], driver.firmware) == (4, 8, "3.1")
        assert driver.read_inputs() == 0x0F
        assert driver.read_counters() == [0, 0, 0, 9]
        driver.set_outputs(0x80)
        assert firmware.output("out7") is True


def test_a_flipped_bit_does_not_change_the_variant():
    with rig(KIND, start=False) as bench:
        bench.port.spoil_reply(faults.flip(8), lambda reply: reply == b"O031")
        bench.driver.start()
        assert (bench.driver.output_count, bench.port.faults_pending) == (4, 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.set_outputs(16),
        lambda d: d.read_counter(8),
        lambda d: d.rxn(0x50, 17),
        lambda d: d.txn(0x50, bytes(256)),
        lambda d: d.init(400_000),
        lambda d: d.init(100_000, 26),
        lambda d: d.read(0x50, 1025),
    ],
)
def test_what_the_hardware_cannot_do_is_refused_unsent(bench, call):
    with pytest.raises(Refused):
        call(bench.driver)
    assert sent(bench) == b""


@pytest.mark.parametrize("option", ["frequency=40kHz", "watchdog=50ms", "watchdog=26s", "outputs=6"])
def test_impossible_options_are_refused(option):
    with pytest.raises(ValueError, match=option.partition("=")[0]):
        parse_spec(f"{KIND}:COM3,{option}")


def test_long_transfers_go_byte_by_byte_and_end_with_a_stop(bench):
    bench.driver.write(0x50, bytes([0x10, *range(100, 140)]))
    assert bench.memory.cells[0x10:0x38] == bytes(range(100, 140))
    assert bench.driver.write_read(0x50, b"\x10", 40) == bytes(range(100, 140))
    assert bench.memory.events == ["write", "stop", "write", "read", "stop"]


@pytest.mark.parametrize("size", [1, 2, 20])
def test_a_refused_byte_is_told_from_a_missing_chip(bench, size):
    bench.memory.refuses_data = True
    with pytest.raises(BusFault):
        bench.driver.write(0x50, bytes(size))
    assert bench.memory.events[-1] == "stop"
    with pytest.raises(NoAcknowledge):
        bench.driver.write(0x51, bytes(size))


def test_stray_bytes_end_a_bytewise_transfer_with_a_stop(bench):
    bench.port.spoil_reply(faults.stray(b"\x11"), lambda reply: reply == b"\x21")
    with pytest.raises(DamagedReply):
        bench.driver.write_read(0x50, b"\x20", 4)
    assert bench.memory.events == ["write", "read", "stop"]


def test_set_frequency_changes_the_clock_but_hides_no_reset(bench):
    bench.driver.set_frequency(25_000)
    assert bench.firmware.frequency == 25_000
    bench.firmware.power_cycle()
    with pytest.raises(SettingsLost):
        bench.driver.set_frequency(50_000)


# Starting and stopping


@pytest.mark.parametrize("bad_command_reply", [b"?", b"E"])
@pytest.mark.parametrize("fault", [None, faults.lose(), faults.flip(0), faults.stray(b"S")])
def test_starting_a_running_adapter_moves_nothing(fault, bad_command_reply):
    with rig(KIND, start=False) as bench:
        bench.firmware.bad_command_reply = bad_command_reply
        bench.firmware.receive(b"I2\0\rO\x05P")
        until(lambda: bench.driver.link.read(0.01))
        bench.driver.link.drain(0.05)
        before = list(bench.firmware.history)
        if fault:
            bench.port.spoil_reply(fault)
        bench.driver.start()
        assert list(bench.firmware.history) == before
        assert not bench.driver.line.was_idle


@pytest.mark.parametrize("left", [b"O", b"C", b"R", b"T", b"r", b"I", b"I2", b"t\x51\xff", b"M"])
def test_start_gets_out_of_what_a_killed_program_left_and_drives_nothing_high(left):
    with rig(KIND, start=False) as bench:
        bench.firmware.receive(b"I2\0\r" + left)
        assert bench.driver.link.read_count(4, 20) == b"O031"
        bench.driver.start()
        assert bench.driver.read_inputs() == 0xFF
        assert not any(change.level for change in bench.firmware.history)
        # Two fillers are sent, which complete any command that lacks no more than that.
        assert bench.firmware.breaks == (left in (b"I", b"t\x51\xff", b"M"))


def test_start_gets_out_of_a_monitor_on_a_busy_bus():
    with rig(KIND, start=False) as bench:
        bench.firmware.receive(b"M")
        done = threading.Event()

        def chatter():
            while not done.wait(0.002):
                bench.firmware.overhear("D1+ 53-")

        thread = threading.Thread(target=chatter)
        thread.start()
        try:
            bench.driver.start()
        finally:
            done.set()
            thread.join()
        assert bench.firmware.mode == "running"


@pytest.mark.parametrize("port_class", [make_port, TcpPort])
@pytest.mark.parametrize(("before", "after"), [(b"", "idle"), (b"I2\0\r", "running")])
def test_release_leaves_the_adapter_as_it_was_found(port_class, before, after):
    firmware = make_firmware(KIND, {})
    firmware.receive(before)
    with port_class(firmware) as port:
        with adapters.connect(f"{KIND}:{port.settings['port']}"):
            assert firmware.mode == "running"
        until(lambda: firmware.mode == after)
        assert not (after == "running" and (firmware.timeout or firmware.breaks))


# Faults


def test_a_power_loss_is_reported_until_the_next_start(bench):
    bench.firmware.power_cycle()
    for call in (bench.driver.check, lambda: bench.driver.read(0x4D, 1), bench.driver.ping):
        with pytest.raises(SettingsLost):
            call()
    assert bench.firmware.mode == "idle"
    bench.driver.start()
    assert bench.driver.read_inputs() == 0xFD


def test_an_unfed_watchdog_drops_the_relay():
    with rig(KIND, watchdog="1s") as bench:
        assert bench.firmware.timeout == 1
        assert bench.driver.check_interval <= 1 / 3
        bench.driver.ping()
        until(lambda: bench.firmware.levels("relay") == [False, True, False])
        with pytest.raises(SettingsLost):
            bench.driver.check()


def test_input_flipped_into_output_ends_in_a_break_not_in_a_pattern(bench):
    bench.port.spoil_request(faults.flip(0))
    with pytest.raises(NoReply):
        bench.driver.read_inputs()
    with pytest.raises(SettingsLost):
        bench.driver.read_inputs()
    assert bench.firmware.levels("out1") == [None]


def test_over_a_socket_the_waiting_output_gets_the_present_pattern():
    firmware = make_firmware(KIND, {})
    with TcpPort(firmware) as port, adapters.connect(f"{KIND}:{port.settings['port']}") as driver:
        driver.set_outputs(0b0001)
        port.spoil_request(faults.flip(0))
        with pytest.raises(NoReply, match="rfc2217"):
            driver.read_inputs()
        assert driver.read_inputs() == 0xFF
        assert (firmware.levels("out0"), firmware.levels("out1")) == ([None, True], [None, False])
        with pytest.raises(Refused, match="rfc2217"):
            driver.start_monitor()


def test_a_silent_adapter_stays_a_matter_of_no_reply(bench):
    bench.port.silent = True
    for call in (bench.driver.check, bench.driver.check, bench.driver.start):
        with pytest.raises(NoReply):
            call()
    bench.port.silent = False
    assert bench.driver.read_inputs() == 0xFD


@pytest.mark.parametrize(
    "fault",
    [faults.flip(0), faults.lose_byte(0), faults.lose_byte(2), faults.stray(b"S"), faults.stray(b"O\0\0")],
)
def test_a_damaged_reply_costs_one_call_and_no_break(bench, fault):
    bench.port.spoil_reply(fault)
    with pytest.raises(DamagedReply):
        bench.driver.read_counter(7)
    assert bench.driver.read_counter(0) == 0x0102
    assert bench.firmware.breaks == 0


@pytest.mark.parametrize("fault", [faults.trickle(), faults.late(0.25)])
def test_a_slow_reply_is_waited_for(bench, fault):
    bench.port.spoil_reply(fault)
    assert bench.driver.read_counter(7) == 0xABCD


def test_a_reply_past_the_deadline_is_not_taken_for_the_next(bench):
    bench.port.spoil_reply(faults.late(1.1))
    with pytest.raises(NoReply):
        bench.driver.read_counter(7)
    bench.driver.start()
    assert bench.driver.read_counter(0) == 0x0102


# The monitor

CAPTURE = """
D1+ 23+ 70+ 00+ 02+ 00+ 81+ 92+ 7E+ 40+ 7E+ CE+ B2-
D0+ 02+ 1E+ FF+ B0+ 14+ 00+ 50+ 3C+ 00+ 50+ 00+ 00+ 00+
D0+ 03+ 15+
D1+ 23+ 00+ 00+ 61+ 00+ 81+ 7A+ 7E+ 4E+ 7E+ F7+ C0-
"""
"""Legible transactions from the manual's screenshot."""
DECODED = [
    Transaction(0x68, True, bytes.fromhex("23 70 00 02 00 81 92 7e 40 7e ce b2")),
    Transaction(0x68, False, bytes.fromhex("02 1e ff b0 14 00 50 3c 00 50 00 00 00")),
    Transaction(0x68, False, bytes.fromhex("03 15")),
    Transaction(0x68, True, bytes.fromhex("23 00 00 61 00 81 7a 7e 4e 7e f7 c0")),
]


def stream(traffic):
    return bytes.fromhex(traffic.replace("+", " 41").replace("-", " 4e"))


@given(st.lists(st.integers(0, 100)))
def test_the_manuals_capture_decodes_in_any_pieces(cuts):
    data, decoder = stream(CAPTURE + "D1+"), MonitorDecoder()
    bounds = itertools.pairwise([0, *sorted(cuts), None])
    assert [found for start, end in bounds for found in decoder.feed(data[start:end])] == DECODED


def test_a_pause_ends_a_write_and_a_missing_chip_is_marked():
    decoder = MonitorDecoder()
    found = [decoder.feed(bytes([byte])) for byte in stream("A1- 40+ 41+ 4E+")]
    assert [transaction.as_json() for transaction in [*itertools.chain(*found), *decoder.pause()]] == [
        {"address": "0x50", "direction": "read", "data": [], "acknowledged": False},
        {"address": "0x20", "direction": "write", "data": []},
        {"address": "0x20", "direction": "read", "data": [0x4E]},
    ]


@given(st.binary(max_size=100))
def test_the_decoder_recovers_from_any_noise_at_the_next_pause(noise):
    decoder = MonitorDecoder()
    decoder.feed(noise)
    decoder.pause()
    assert decoder.feed(stream(CAPTURE)) == DECODED


@pytest.mark.parametrize("lost", [6, 7])
def test_a_lost_byte_spoils_only_its_own_transaction(lost):
    data = stream(CAPTURE)
    assert MonitorDecoder().feed(data[:lost] + data[lost + 1 :])[1:] == DECODED[1:]


def test_an_endless_transaction_is_handed_out_in_parts():
    parts = MonitorDecoder().feed(stream("A1+" + " 00+" * LONGEST_TRANSACTION + " 01-"))
    assert [(part.address, len(part.data)) for part in parts] == [(0x50, LONGEST_TRANSACTION), (0x50, 1)]


def test_monitoring_drops_the_relay_and_leaves_by_break(bench):
    def other_master():
        until(lambda: bench.firmware.mode == "monitor")
        bench.firmware.overhear(CAPTURE + "40+ 01+")

    bench.driver.ping()
    thread = threading.Thread(target=other_master)
    thread.start()
    with contextlib.closing(bench.driver.monitor()) as transactions:
        assert list(itertools.islice(transactions, 5)) == [*DECODED, Transaction(0x20, False, b"\x01")]
        assert bench.firmware.output("relay") is False
    thread.join()
    assert bench.firmware.mode == "idle"


@pytest.mark.parametrize("codes", [b"012", b"\0\1\2"], ids=["characters", "numbers"])
def test_init_finds_how_the_bit_rate_is_written(codes):
    with rig("daubach_rs232", start=False, frequency="50kHz") as made:
        made.firmware.bit_rate_codes = codes
        made.driver.start()
        assert (made.firmware.mode, made.firmware.frequency) == ("running", 50_000)
        made.port.requests.clear()
        made.driver.set_frequency(25_000)
        assert list(made.port.requests) == [b"N", b"I%c\0\r" % codes[0]]
