import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import AdapterError, DamagedReply, Refused, SettingsLost
from adapters.simulated import faults
from devices.channel import Use
from devices.onboard.daubach_rs232 import BOARD, borne_out
from tests.adapters.rig import rig
from tests.waiting import until


@contextlib.contextmanager
def board(*names, inverted=(), settings=None, **options):
    with rig("daubach_rs232", **options) as bench:
        settings = {**bench.driver.settings, **(settings or {})}
        channels = BOARD.channels_for(settings)
        uses = {name: Use(channels[name].default, inverted=name in inverted) for name in names}
        bench.board = BOARD(bench.driver, settings, uses, False)
        bench.port.requests.clear()
        yield bench


def poll(bench):
    (only,) = bench.board.polls()
    return only.read()


def poll_like_the_bridge(bench):
    for _ in range(2):
        with contextlib.suppress(DamagedReply):
            return poll(bench)
    return poll(bench)


@pytest.mark.parametrize(("outputs", "last"), [(4, {"in7", "out3", "counter7"}), (8, {"in3", "out7"})])
def test_the_variant_decides_the_channels(outputs, last):
    channels = BOARD.channels_for({"outputs": outputs})
    assert last <= channels.keys()
    assert len(channels) == 12 + (12 - outputs) + 1
    assert [name for name, channel in channels.items() if channel.safety] == ["relay"]


def test_the_wrong_variant_is_a_clear_error():
    with board("out0", outputs=8, settings={"outputs": 4}) as bench, pytest.raises(Refused) as error:
        bench.board.recall()
    assert "Write outputs: 8" in str(error.value)


def test_review_names_settings_that_will_disappoint():
    (finding,) = BOARD.review({"port": "socket://127.0.0.1:1", "mode": "monitor"}, {})
    assert finding.fatal
    (finding,) = BOARD.review({"port": "COM3", "watchdog": 0.1}, {})
    assert (finding.option, finding.fatal) == ("watchdog", False)
    assert not list(BOARD.review({"port": "COM3", "watchdog": 0}, {}))


def test_set_up_drives_all_outputs_at_once_and_the_relay_last():
    with board("out0", "out1", "out2", "relay", inverted=["out2"]) as bench:
        known = bench.board.set_up({"relay": True, "out0": True})
        assert known == {"out0": True, "out1": False, "out2": True, "relay": True}
        assert list(bench.port.requests) == [b"O\x05", b"P"]
        assert bench.board.write({"out1": True}) == {"out1": True}
        assert bench.firmware.levels("out0") == [None, True]


def test_with_nothing_stored_nothing_is_written():
    with board("out0", "relay") as bench:
        assert bench.board.set_up({}) == {"relay": False}
        bench.board.check()
        assert not bench.port.requests


def test_the_memory_of_idle_survives_a_set_up_that_fails_half_way():
    with board("out0", "relay") as bench:
        assert bench.board.recall() == {"out0": None, "relay": False}
        bench.port.spoil_request(faults.flip(7), lambda request: request == b"P")
        with pytest.raises(DamagedReply):
            bench.board.set_up({"out0": True, "relay": True})
        bench.driver.start()
        assert bench.board.recall() == {"out0": None, "relay": False}
        bench.board.set_up({"out0": True})
        bench.driver.start()
        assert bench.board.recall() == {}


def test_check_never_closes_a_relay_that_was_dropped():
    with board("relay") as bench:
        bench.board.set_up({"relay": True})
        bench.firmware.power_cycle()
        with pytest.raises(SettingsLost):
            bench.board.check()
        bench.driver.start()
        with pytest.raises(SettingsLost):
            bench.board.check()
        bench.board.set_up({"relay": False})
        bench.port.spoil_request(faults.flip(5), lambda request: request == b"p")
        bench.board.check()
        assert bench.firmware.levels("relay") == [False, True, False]


@pytest.mark.parametrize(("channel", "bit"), [("out0", 8), ("relay", 5)])
@pytest.mark.parametrize("level", [False, True])
def test_check_undoes_a_flipped_bit_in_a_write(channel, bit, level):
    with board(channel) as bench:
        bench.board.set_up({channel: not level})
        bench.port.spoil_request(faults.flip(bit))
        bench.board.write({channel: level})
        assert bench.firmware.output(channel) is not level
        bench.board.check()
        assert bench.firmware.output(channel) is level


def test_check_opens_a_relay_that_an_address_closed():
    with board("relay") as bench:
        bench.board.set_up({})
        bench.port.spoil_request(faults.lose_byte(0))
        with pytest.raises(DamagedReply):
            bench.driver.read(0x50, 1)  # 0x50 is the letter P
        bench.board.check()
        assert bench.firmware.levels("relay") == [False, True, False]


@pytest.mark.parametrize("channel", ["out0", "relay"])
def test_check_does_not_undo_an_off_whose_acknowledgement_was_damaged(channel):
    with board(channel) as bench:
        bench.board.set_up({channel: True})
        bench.port.spoil_reply(faults.flip(0))
        with pytest.raises(DamagedReply):
            bench.board.write({channel: False})
        bench.board.check()
        assert bench.firmware.output(channel) is False


def test_an_input_takes_a_second_read_only_when_it_changed():
    with board("in0", "in7") as bench:
        assert poll(bench) == {"in0": True, "in7": True}
        bench.port.requests.clear()
        bench.firmware.apply("in3", False)
        poll(bench)
        assert list(bench.port.requests) == [b"N"]
        bench.port.spoil_reply(faults.flip(8))
        assert poll(bench) == {"in7": True}
        bench.firmware.apply("in0", False)
        assert poll(bench) == {"in0": False, "in7": True}


@pytest.mark.parametrize(("names", "request_"), [(["counter2"], b"C\x02"), (["counter2", "counter5"], b"A")])
def test_counters_at_rest_cost_one_request(names, request_):
    with board(*names) as bench:
        bench.firmware.pulse("counter2", 7)
        assert poll(bench)["counter2"] == 7
        bench.port.requests.clear()
        poll(bench)
        assert list(bench.port.requests) == [request_]


@pytest.mark.parametrize("hit", [0, 1])
def test_no_damaged_reply_becomes_a_count(hit):
    damage = [*map(faults.flip, range(24)), faults.lose_byte(1), faults.stray(b"O\xff")]
    with board("counter0") as bench:
        for fault in damage:
            bench.firmware.pulse("counter0", 300)
            for planned in [faults.late(0)] * hit + [fault]:
                bench.port.spoil_reply(planned)
            assert poll_like_the_bridge(bench) == {"counter0": bench.firmware.counters[0]}


def test_a_counter_that_never_rests_progresses_through_a_wrap():
    with board("counter0") as bench:
        receive = bench.firmware.receive
        bench.firmware.receive = lambda data: (bench.firmware.pulse("counter0", 50), receive(data))
        bench.firmware.pulse("counter0", 65_300)
        assert [poll(bench)["counter0"] for _ in range(3)] == [65_400, 65_500, 65_650 - 65_536]


@given(
    last=st.integers(0, 0xFFFF),
    moved=st.integers(0, 60_000),
    steps=st.tuples(st.integers(0, 2000), st.integers(0, 2000)),
    hit=st.integers(0, 2),
    damage=st.integers(0, 0xFFFF) | st.sampled_from([0, *(1 << bit for bit in range(16))]),
    baseline=st.booleans(),
)
def test_one_damaged_read_never_puts_a_count_ahead_or_behind(last, moved, steps, hit, damage, baseline):
    true = [moved, moved + steps[0], moved + sum(steps)]
    reads = [(last + offset) % 65536 for offset in true]
    reads[hit] ^= damage
    count = borne_out(None if baseline else last, *reads)
    if count is None:
        assert damage
    else:
        assert (moved if baseline else 0) <= (count - last) % 65536 <= true[2]


@pytest.mark.parametrize("names", [["counter0"], ["counter0", "counter1"]])
def test_a_read_flipped_into_a_clear_is_not_taken_for_a_wrap(names):
    with board(*names) as bench:
        bench.firmware.pulse("counter0", 1000)
        poll(bench)
        bench.port.spoil_request(faults.flip(5))
        with pytest.raises(SettingsLost):
            poll_like_the_bridge(bench)
        bench.board.set_up({})
        assert poll(bench)["counter0"] == 0


def test_no_count_is_returned_after_a_reset():
    with board("counter0") as bench:
        bench.firmware.power_cycle()
        with pytest.raises(AdapterError, match="idle"):
            poll(bench)


def test_monitor_mode_publishes_transactions_and_resumes_after_a_power_loss():
    with board(settings={"mode": "monitor"}) as bench:
        assert not BOARD.is_master(bench.board.settings)
        assert not BOARD.channels_for(bench.board.settings)
        heard = []
        bench.board.on_received = lambda *message: heard.append(message)
        bench.board.set_up({})
        until(lambda: bench.firmware.mode == "monitor")
        bench.firmware.power_cycle()
        bench.driver.check()
        until(lambda: bench.firmware.mode == "monitor")
        bench.firmware.overhear("D0+ 03+ 15+")
        until(lambda: poll(bench) or heard)
        assert heard == [("monitor", {"address": "0x68", "direction": "write", "data": [3, 0x15]})]
