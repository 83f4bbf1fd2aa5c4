"""Entities that keep time or reach across links, through the daemon."""

import signal

import pytest

from tests.waiting import until

HOUSE = """
adapters:
  cellar:
    type: daubach_rs232
    entities:
      key: {type: event, channel: in0, invert: true, toggles: hall/lamp}
      well: {type: switch, channel: out0, interlock: pumps}
      gate: {type: switch, channel: out1, pulse: 1h}
      blind: {type: cover, open_channel: out2, close_channel: out3, travel_time: 1h}
      s0: {type: counter, channel: in1, invert: true}
  attic:
    type: coptonix_lan
devices:
  hall:
    type: mcp23017
    adapter: attic
    address: 0x20
    entities:
      lamp: {type: light, channel: a0, invert: true}
      cistern: {type: switch, channel: a1, interlock: pumps}
      bell: {type: button, channel: a2, pulse: 50ms}
      shutter: {type: cover, open_channel: b0, close_channel: b1, travel_time: 300ms}
  leds:
    type: pca9685
    adapter: attic
    address: 0x40
    entities:
      strip: {type: light, channel: led0}
  display:
    type: raw
    adapter: attic
    address: 0x3c
    entities:
      clear: {type: button, write: [0x00, 0xae]}
"""


@pytest.fixture
def house(make_bench):
    return make_bench(HOUSE).start()


def changes(part, pin):
    return [change for change in list(part.history) if change.pin == pin]


def test_a_wall_switch_works_across_links_without_a_broker(house):
    house.broker.stop()
    house.wait_log("lost the broker")
    house.parts["cellar"].apply("in0", False)
    until(lambda: house.parts["hall"].output("a0") is False, "the lamp")
    house.broker.start()
    house.wait("hall/lamp", "ON")


def test_an_interlock_holds_across_links(house):
    cellar, hall = house.parts["cellar"], house.parts["hall"]
    house.command("cellar/well", "ON")
    house.command("hall/cistern", "ON")
    house.wait("cellar/well", "OFF")
    off, on = changes(cellar, "out0")[-1], changes(hall, "a1")[-1]
    assert (off.level, on.level) == (False, True)
    assert on.time - off.time >= 0.1

    house.buses["hall"].detach(0x20)
    house.wait("hall/availability", "offline")
    assert "hall/cistern, which is offline" in house.refused("cellar/well/set", "ON")
    assert cellar.output("out0") is False


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_pulses_and_motors_end_off_however_the_bridge_ends(house, ending):
    cellar = house.parts["cellar"]
    house.command("cellar/gate", "ON")
    house.command("cellar/blind", "OPEN", "opening")
    assert (cellar.output("out1"), cellar.output("out2")) == (True, True)
    house.stop(ending)
    if ending == signal.SIGKILL:
        house.start()
    assert (cellar.output("out1"), cellar.output("out2")) == (False, False)


def test_a_cover_finds_its_position_and_keeps_it(house):
    house.command("hall/shutter", "CLOSE", "closed")
    house.command("hall/shutter", "OPEN", "open")
    hall = house.parts["hall"]
    assert changes(hall, "b0")[-2].time - changes(hall, "b1")[-1].time >= 0.5
    house.stop()
    house.observer.latest.clear()
    house.start()
    house.wait("hall/shutter/position", "100")


def test_buttons_pulse_a_pin_or_send_their_bytes(house):
    house.publish("hall/bell/set", "PRESS")
    until(lambda: house.parts["hall"].levels("a2")[-2:] == [True, False], "the pulse")
    house.publish("display/clear/set", "PRESS")
    assert until(lambda: list(house.parts["display"].received)) == [b"\x00\xae"]


def test_a_dimmer_sets_a_duty_cycle(house):
    house.command("leds/strip/brightness", "51")
    assert house.parts["leds"].output("led0") == pytest.approx(20, abs=0.05)
    house.wait("leds/strip", "ON")


def test_a_plain_input_counts_pulses(house):
    house.wait("cellar/s0", "0")
    house.parts["cellar"].apply("in1", False)
    house.wait("cellar/s0", "1")
