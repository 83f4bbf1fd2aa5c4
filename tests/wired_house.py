"""A house whose contacts and sensors are on one link and whose relays are on another, with its wiring."""

from collections import Counter

from tests.waiting import until

HOUSE = """
adapters:
  hall: {type: horter_usb, area: Hall, entities: {}}
  cellar: {type: coptonix_lan, entities: {}}
devices:
  keys:
    type: mcp23017
    adapter: hall
    address: 0x20
    area: Hall
    entities:
      button:
        type: event
        channel: a0
        multi_press_time: 0s
        long_press_time: 1min
        actions: {single_press: {relays/stairs: TOGGLE, relays/pump: "ON", leds/strip/rgb: "0,51,255"}}
      dim: {type: event, channel: a1, dims: leds/spot, long_press_time: 50ms}
      motion: {type: binary_sensor, channel: a2, actions: {"on": {relays/gate: OPEN, relays/awning: OPEN}}}
      stairs_lit: {type: binary_sensor, channel: b0, internal: true}
      pump_runs: {type: binary_sensor, channel: b1, internal: true}
      gate_left: {type: binary_sensor, channel: b2, invert: true, internal: true}
      awning_out: {type: binary_sensor, channel: b3, internal: true}
  room:
    type: lm75
    adapter: hall
    address: 0x48
    entities:
      temperature: {type: sensor, channel: temperature, interval: 300ms, valid: [0, 50]}
  relays:
    type: mcp23017
    adapter: cellar
    address: 0x20
    entities:
      stairs: {type: light, channel: a0, impulse: 50ms, feedback: keys/stairs_lit, feedback_time: 20s}
      pump: {type: switch, channel: a1, feedback: keys/pump_runs, feedback_time: 20s}
      gate: {type: cover, channel: a2, impulse: 50ms, closed_sensor: keys/gate_left, travel_time: 300ms,
             feedback_time: 20s}
      heating: {type: thermostat, channel: a3, sensor: room/temperature, target: 20}
      blind: {type: cover, open_channel: a4, close_channel: a5, travel_time: 400ms, tilt_time: 200ms}
      awning: {type: cover, power_channel: a6, direction_channel: a7, travel_time: 1h,
               open_sensor: keys/awning_out}
  leds:
    type: pca9685
    adapter: cellar
    address: 0x40
    entities:
      strip: {type: light, red_channel: led0, green_channel: led1, blue_channel: led2, fade: 100ms}
      spot: {type: light, channel: led3, gamma: 2}
      desk: {type: light, warm_channel: led4, cold_channel: led5}
      bar: {type: light, red_channel: led6, green_channel: led7, blue_channel: led8, white_channel: led9}
"""


class Wire:
    """Joins an output to a contact: directly, or through something that flips at each pulse."""

    def __init__(self, source, output, target, contact, *, flips, active=True):
        self.pulses = 0
        self._target, self._contact = target, contact
        drive = source.drive

        def driven(pin, level):
            was_on = source.output(pin) is active
            drive(pin, level)
            if pin == output and was_on != (level is active):
                self.pulses += not was_on
                if not (flips and was_on):
                    self.flip()

        source.drive = driven
        target.apply(contact, False)

    @property
    def closed(self):
        return self._target.inputs[self._contact]

    def flip(self):
        """As a wall switch or a remote control does."""
        self._target.apply(self._contact, not self.closed)


def wire_up(bench):
    """Returns the wires by their entities. The room is at its target."""
    keys, relays = bench.parts["keys"], bench.parts["relays"]
    for pin in ("a0", "a1", "a2", "b3"):
        keys.apply(pin, False)
    bench.parts["room"].apply("temperature", 20)
    return {
        "stairs": Wire(relays, "a0", keys, "b0", flips=True),
        "pump": Wire(relays, "a1", keys, "b1", flips=False),
        "gate": Wire(relays, "a2", keys, "b2", flips=True),
    }


def hold(bench, pin, level):
    """Put a level on a key until the bridge must have seen it."""
    bench.parts["keys"].apply(pin, level)
    requests = bench.ports["hall"].requests
    requests.clear()
    until(lambda: max(Counter(list(requests)).values(), default=0) > 20, "some polls")
