"""A house on one Arduino, through the daemon. `make test-firmware` runs it on the real firmware too."""

import signal

import pytest

from adapters.simulated.firmata import FirmataFirmware
from tests.adapters.rig import Memory
from tests.faults.estate import availability, forget_history, movements
from tests.waiting import until

HOUSE = """
adapters:
  uno:
    type: firmata
    raw_i2c: true
    entities:
      door: {type: binary_sensor, channel: d2, pullup: true, interval: 100ms}
      pump: {type: switch, channel: d7}
      fan: {type: number, channel: d9}
      tank: {type: sensor, channel: a0, interval: 200ms}
devices:
  relays:
    type: mcp23017
    adapter: uno
    address: 0x20
    entities:
      lamp: {type: switch, channel: a0, invert: true}
      heater: {type: switch, channel: a1, invert: true}
  keys:
    type: pcf8574
    adapter: uno
    address: 0x38
    entities:
      hall: {type: binary_sensor, channel: p0, interval: 100ms}
      bell: {type: switch, channel: p7, invert: true}
  air:
    type: sht3x
    adapter: uno
    address: 0x44
    entities:
      warmth: {type: sensor, channel: temperature, interval: 200ms}
  attic: {type: bme280, adapter: uno, address: 0x76}
  levels: {type: ads1115, adapter: uno, address: 0x48}
"""
ON = {"uno/pump": "ON", "uno/fan": "40", "relays/lamp": "ON", "keys/bell": "ON"}


@pytest.fixture
def uno():
    return FirmataFirmware({})


@pytest.fixture
def house(uno, make_bench, monkeypatch):
    monkeypatch.setattr("adapters.simulated.firmata.FIRMWARE", lambda settings: uno)
    bench = make_bench(HOUSE).start()
    for topic, payload in ON.items():
        bench.publish(f"{topic}/set", payload)
    for topic, payload in ON.items():
        until(lambda topic=topic, payload=payload: (bench.state(topic) or "").startswith(payload), topic)
    return bench


def is_switched_on(bench):
    pins = [("uno", "d7"), ("uno", "d9"), ("relays", "a0"), ("relays", "a1"), ("keys", "p7")]
    return [bench.parts[node].output(pin) for node, pin in pins] == [True, 40, False, True, False]


def wait_for_number(bench, topic, number):
    until(lambda: float(bench.state(topic)) == pytest.approx(number, abs=0.05), topic)


def test_inputs_outputs_sensors_and_raw_transfers_all_work(house, uno):
    assert is_switched_on(house)
    assert (house.state("uno/door"), house.state("keys/hall")) == ("ON", "ON")
    uno.apply("d2", False)
    uno.apply("a0", 3.3)
    house.parts["keys"].apply("p0", False)
    house.parts["air"].apply("temperature", 27.5)
    house.parts["levels"].apply("ain1", 1.5)
    house.wait("uno/door", "OFF")
    house.wait("keys/hall", "OFF")
    for topic, number in {
        "uno/tank": 3.3,
        "air/warmth": 27.5,
        "levels/ain1": 1.5,
        "attic/temperature": 21.5,
    }.items():
        wait_for_number(house, topic, number)

    uno.bus.attach(0x50, Memory())
    assert house.request("uno", "i2c", "w2@0x50 0x10 0xaa")["status"] == "ok"
    assert house.request("uno", "i2c", "w1@0x50 0x10 r2") == {"status": "ok", "data": [0xAA, 0x11]}
    assert house.request("uno", "i2c", "w2@0x51 0x10 0xaa")["status"] != "ok"
    assert "Trying again" not in house.log


def test_a_missing_chip_goes_offline_alone_and_shows_nothing_stale(house, uno):
    for address in (0x38, 0x44):
        uno.bus.detach(address)
    for node in ("keys", "air"):
        house.wait(f"{node}/availability", "offline")
    assert house.refused("keys/bell/set", "OFF") == "keys is offline."
    house.command("relays/heater", "ON")
    uno.bus.attach(0x38, house.parts["keys"])
    uno.bus.attach(0x44, house.parts["air"])
    house.wait_online("keys", "air")
    assert set(house.payloads("keys/hall")) == {"ON"}
    assert [node for node in house.nodes if availability(house, node)] == ["keys", "air"]


def test_a_board_that_was_reset_is_set_up_again(house, uno):
    forget_history(house)
    uno.boot_seconds = 1.6
    uno.power_cycle()
    until(lambda: False in uno.levels("d7") and is_switched_on(house), lambda: house.log)
    house.wait_online(*house.nodes)
    assert set(house.payloads("uno/door")) == {"ON"}
    assert movements(house).keys() == {"uno"}
    uno.apply("d2", False)
    house.wait("uno/door", "OFF")


def test_a_restart_of_the_bridge_moves_nothing(house):
    forget_history(house)
    for ending in (signal.SIGTERM, signal.SIGKILL):
        house.stop(ending)
        house.wait("bridge/availability", "offline")
        house.observer.latest.clear()
        house.start()
        house.wait("uno/pump", "ON")
    assert is_switched_on(house)
    assert movements(house) == {}


def test_a_write_that_a_chip_ignored_is_made_good_before_its_state_is_published(house, uno):
    for node, entity, pin in (("keys", "bell", "p7"), ("relays", "lamp", "a0")):
        part = house.parts[node]
        for payload in ("OFF", "ON"):
            ignore_next_move(part, pin)
            house.command(f"{node}/{entity}", payload)
            assert part.output(pin) is (payload == "OFF")
            assert "receive" not in vars(part)
    assert house.documents("bridge/error") == []


def ignore_next_move(part, pin):
    """The chip refuses the first byte of the next write to its outputs."""

    def refusing(byte):
        if pin == "a0" and byte != 0x14:  # not the MCP23017's latch
            return type(part).receive(part, byte)
        del part.receive
        return False

    part.receive = refusing
