"""Entities that work together across two links, through the daemon."""

import signal

import pytest

from tests.bridge.cellar import reload
from tests.waiting import until
from tests.wired_house import HOUSE, hold, wire_up


@pytest.fixture
def house(make_bench):
    bench = make_bench(HOUSE)
    bench.wires = wire_up(bench)
    return bench


def test_all_of_it_works_with_a_broker_that_was_never_there_and_through_a_reload(house):
    keys, relays, leds, room = map(house.parts.get, ("keys", "relays", "leds", "room"))
    house.broker.stop()
    room.apply("temperature", 18)
    house.start(wait=False)
    until(lambda: relays.output("a3") and leds.output("led0") is not None, lambda: house.log)
    hold(house, "a0", True)
    keys.apply("a0", False)
    until(lambda: house.wires["stairs"].closed and house.wires["pump"].closed, "the step relay and the pump")
    until(lambda: [round(leds.output(f"led{n}")) for n in range(3)] == [0, 20, 100], "the colour")

    moves = until(lambda: not relays.output("a0") and len(relays.history), "the end of the pulse")
    house.process.send_signal(signal.SIGHUP)
    house.wait_log("reloaded")
    hold(house, "a0", False)
    assert len(relays.history) == moves

    keys.apply("a1", True)
    until(lambda: leds.output("led3") > 1, "dimming")
    keys.apply("a1", False)
    keys.apply("a2", True)
    until(lambda: house.wires["gate"].closed and relays.output("a6"), "the gate and the awning")
    assert relays.output("a7") is True
    keys.apply("b3", True)
    room.apply("temperature", 22)
    until(lambda: not (relays.output("a6") or relays.output("a3")), "the end contact and the warm room")
    assert [wire.pulses for wire in house.wires.values()] == [1, 1, 1]


def test_a_sensor_or_contact_that_is_lost_leaves_everything_safe(house):
    relays = house.parts["relays"]
    house.start().command("relays/heating/target", "25")
    house.wait("relays/heating/action", "heating")
    house.ports["hall"].unplug()
    for entity in ("stairs", "pump", "gate"):
        house.wait(f"relays/{entity}", "None")
    house.wait("relays/heating/action", "idle")
    assert relays.output("a3") is False
    assert "keys/stairs_lit is offline" in house.refused("relays/stairs/set", "ON")
    assert "keys/gate_left is offline" in house.refused("relays/gate/set", "OPEN")
    house.wires["stairs"].flip()
    house.parts["keys"].apply("a2", True)
    house.ports["hall"].plug()
    house.wait("relays/stairs", "ON")
    house.wait("relays/heating/action", "heating")
    assert [wire.pulses for wire in house.wires.values()] == [0, 0, 0]


def test_a_kill_in_mid_pulse_gives_no_second_one_and_keeps_the_thermostat(house):
    house.config["devices"]["relays"]["entities"]["stairs"]["impulse"] = "10s"
    house.configure(house.config)
    house.start().command("relays/heating/target", "18.5")
    house.command("relays/heating", "off")
    house.command("relays/stairs", "ON")
    house.stop(signal.SIGKILL)
    house.observer.latest.clear()
    house.start().wait("relays/stairs", "ON")
    assert house.parts["relays"].levels("a0")[-2:] == [True, False]
    assert house.wires["stairs"].pulses == 1
    assert (house.state("relays/heating"), house.state("relays/heating/target")) == ("off", "18.5")


def test_an_internal_entity_is_not_announced_and_its_state_leaves_with_it(house):
    house.start().wait("keys/awning_out", "OFF")
    assert house.discovery("keys")["components"].keys() == {"button", "dim", "motion"}
    assert house.discovery("keys")["device"]["suggested_area"] == "Hall"
    del house.config["devices"]["keys"]["entities"]["awning_out"]
    del house.config["devices"]["relays"]["entities"]["awning"]["open_sensor"]
    house.configure(house.config)
    reload(house)
    house.wait("keys/awning_out", "")
