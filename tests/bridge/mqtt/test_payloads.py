"""A wrong, misdirected or retained command moves nothing, is reported, and does not hinder the next."""

import pytest

from tests.adapters.rig import Memory
from tests.bridge.cellar import cellar, count, start_counting
from tests.waiting import until

NEVER_RIGHT = [
    (b"\xff\xfeO\x00N\x00", "not UTF-8"),
    (b"ON\xc3", "not UTF-8"),
    (b"1" + b" " * 65536, "the limit is 65536"),
    (b"", "Send"),
    (b"NaN", "'NaN'"),
    (b"-inf", "'-inf'"),
    (b"1\x00", "Send"),
    (b'{"state": "ON"', "Send"),
    ("١".encode(), "Send"),
]


@pytest.fixture
def bench(make_bench):
    bench = make_bench(
        cellar(blind="{type: cover, open_channel: out2, close_channel: out3, travel_time: 1h}")
    )
    bench.memory = Memory()
    bench.buses["cellar"].attach(0x50, bench.memory)
    return bench


def movements(bench):
    return [list(bench.parts[node].history) for node in ("cellar", "tank")]


def test_wrong_commands_move_nothing_and_the_next_good_one_works(bench):
    start_counting(bench)
    bench.command("cellar/pump", "OFF")
    bench.command("tank/mixer", "2.5")
    count(bench, 5, 5)
    before = movements(bench)
    for entity, own in {
        "cellar/pump": [("2", "Send ON or OFF or TOGGLE"), ("ON OFF", "not a command")],
        "tank/mixer": [("5.1", "out of range"), ("-0.1", "out of range"), ("1,5", "not a number")],
        "cellar/meter": [("-1", "out of range"), ("1e99", "out of range"), ("1e999", "not a number")],
        "cellar/blind": [("ON", "not a command")],
        "cellar/blind/position": [("101", "out of range")],
    }.items():
        for payload, cause in [*NEVER_RIGHT, *own]:
            assert cause in bench.refused(f"{entity}/set", payload), (entity, payload[:20])
    assert movements(bench) == before
    assert "i2c2mqtt/cellar/pump/set: the payload is not UTF-8 text." in bench.log

    count(bench, 1, 6)
    bench.command("cellar/pump", "\ufeffON".encode().ljust(65536), "ON")
    assert bench.parts["cellar"].output("out0") is True


def test_wrong_requests_reach_no_chip_and_are_answered_once(bench):
    bench.start()
    wrong = [
        (b"\xff", "not UTF-8"),
        ("", "w1@0x50"),
        ('{"address": "0x50", "write": [1]', "not valid JSON"),
        ('{"address": "0x50", "write": [NaN]}', "NaN"),
        ('{"address": "0x50", "write": [1, 256]}', "out of range"),
        ('{"address": "0x50", "read": -1}', "out of range"),
        ('{"address": "0x50", "read": 1e999}', "not a whole number"),
        ('{"address": "0x50", "wirte": [1]}', "Did you mean write?"),
        ('{"address": "0x51", "address": "0x50", "write": [1]}', "twice"),
        ('{"address": "0xa0", "write": [1]}', "write 0x50"),
        ('{"write": [1]}', "address: is missing"),
        ('{"id": [], "address": "0x50", "write": [1]}', "id must be"),
        ("[1, 2]", "must be a JSON object"),
        ("[" * 60_000, "not valid JSON"),
        ('{"address": "0x50", "write": "%s"}' % ("00" * 40_000), "the limit is 65536"),
        ("w2@0x50 0x10", "2"),
    ]
    for payload, cause in wrong:
        answer = bench.request("cellar", "i2c", payload)
        assert answer["status"] == "error"
        assert cause in answer["error"], payload[:60]
    assert bench.memory.events == []

    answer = bench.request("cellar", "i2c", {"id": "é", "address": 80, "write": "07", "read": 1})
    assert answer == {"id": "é", "status": "ok", "data": [7]}
    assert len(bench.payloads("cellar/response/i2c")) == len(wrong) + 1
    assert len(bench.payloads("bridge/error")) == len(wrong)


def test_a_topic_that_nothing_listens_to_is_reported(bench):
    bench.start()
    for topic in ("cellar/pmup/set", "cellar/door/set", "attic/pump/set", "tank/request/i2c"):
        assert "nothing takes commands on this topic" in bench.refused(topic, "ON")
    answer = bench.request("cellar", "scna", {"id": 3})
    assert answer["id"] == 3
    assert "Did you mean scan?" in answer["error"]

    # The answer to the longest topic that MQTT allows would need a longer one.
    report = bench.answer("cellar/request/".ljust(65535 - len("i2c2mqtt/"), "x"), "", "bridge/error")
    assert "not set up for" in report["error"]
    bench.command("cellar/pump", "ON")


def test_a_client_that_loops_on_a_wrong_command_does_not_flood_the_log(bench):
    bench.start()
    for _ in range(300):
        bench.publish("cellar/pump/set", "MAYBE")
    until(lambda: len(bench.payloads("bridge/error")) == 300, "every report")
    assert bench.log.count("'MAYBE' is not a command") == 50
    assert bench.log.count("only reported on bridge/error") == 1


def test_retained_commands_are_ignored_and_named(bench):
    waiting = {
        "cellar/pump/set": "ON",
        "tank/mixer/set": "2.5",
        "cellar/meter/set": "99",
        "cellar/blind/position/set": "100",
        "cellar/request/i2c": "w2@0x50 0x00 0xff",
    }
    for topic, payload in waiting.items():
        bench.publish(topic, payload, retain=True)
    bench.start()
    for topic in waiting:
        bench.wait_log(f"ignored the retained command on 'i2c2mqtt/{topic}'")
    assert bench.request("cellar", "i2c", "w1@0x50 0x00 r1") == {"status": "ok", "data": [0]}
    bench.wait("cellar/meter", "0")
    assert not any(change.level for node in movements(bench) for change in node)
    assert bench.payloads("bridge/error") == []
