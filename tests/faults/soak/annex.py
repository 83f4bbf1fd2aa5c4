"""The wired house, spread over two of the soak's links: it is used all the time, whatever happens to them."""

import time
from collections import Counter
from random import Random

import yaml

from adapters.simulated.part import WORLD
from tests.wired_house import HOUSE, wire_up

PLACES = {
    "keys": ("pclink", 0x21),
    "room": ("pclink", 0x48),
    "relays": ("linux", 0x22),
    "leds": ("linux", 0x40),
}
"""These links notice all damage. On others, a flipped bit in a chip's data is believed."""
COMMANDS = (
    *("relays/stairs ON", "relays/stairs OFF", "relays/stairs TOGGLE", "relays/pump TOGGLE"),
    *("relays/gate OPEN", "relays/gate CLOSE", "relays/gate STOP", "relays/blind/tilt 30"),
    *("relays/blind/position 60", "relays/awning OPEN", "relays/awning CLOSE", "leds/strip TOGGLE"),
)
DEEDS_IN_A_ROUND = 12
PATIENCE = 2
FLOWS = (40, 55)


def annex_devices():
    devices = yaml.safe_load(HOUSE)["devices"]
    for name, (adapter, address) in PLACES.items():
        devices[name] |= {"adapter": adapter, "address": address}
    for entity in devices["keys"]["entities"].values():
        entity["interval"] = "100ms"
    for name in ("stairs", "pump", "gate"):
        devices["relays"]["entities"][name]["feedback_time"] = "1s"
    flow = {"type": "sensor", "channel": "flow", "interval": "1s", "precision": 0}
    boiler = {"type": "ds2482", "adapter": "pclink", "address": 0x18, "probes": {"flow": "28-00000bbb9b13"}}
    return devices | {"boiler": boiler | {"entities": {"flow": flow}}}


class Annex:
    def __init__(self, ledger, seed):
        self.ledger, self.bench = ledger, ledger.bench
        self.random = Random(f"{seed} annex")
        self.wires = wire_up(self.bench)
        self.relays = self.bench.parts["relays"]
        self.asked = Counter()
        self._levels = {}
        self.bench.parts["boiler"].apply("flow", FLOWS[0])

    def __str__(self):
        states = {name: self.bench.state(f"relays/{name}") for name in (*self.wires, "heating/action")}
        return f"the wired house, with {states} and {self.relays.outputs}, {self.bench.parts['leds'].outputs}"

    def send(self, command):
        topic, payload = command.split()
        self.asked[topic] += 1
        self.bench.publish(f"{topic}/set", payload)

    def do_something(self):
        random = self.random
        deed = random.choice(["command"] * 5 + ["wall switch or remote", "weather", "power dip"])
        if deed == "command":
            self.send(random.choice(COMMANDS))
        elif deed == "weather":
            self.bench.parts["room"].apply("temperature", random.choice([18, 22, 85]))
            self.bench.parts["boiler"].apply("flow", random.choice(FLOWS))
        elif deed == "power dip":
            with WORLD:
                self.bench.parts[random.choice(["keys", "relays", "leds", "boiler"])].power_cycle()
        else:
            self.wires[random.choice(["stairs", "gate"])].flip()

    def live(self):
        for _ in range(DEEDS_IN_A_ROUND):
            self.do_something()
            later = time.monotonic() + self.random.uniform(0, 0.3)
            yield lambda later=later: time.monotonic() > later

    def settle(self):
        bench, stairs = self.bench, self.wires["stairs"]
        yield from self._insist("relays/awning STOP", lambda: self.relays.output("a6") is False)
        colour = self.random.randrange(1, 256)
        leds = bench.parts["leds"]
        self.send("leds/strip/brightness 255")  # without its database, the bridge goes by what it reads back
        yield from self._insist(
            f"leds/strip/rgb {colour},0,0",
            lambda: round(2.55 * leds.output("led0")) == colour and not leds.output("led2"),
        )
        lit = not stairs.closed
        yield from self._insist(f"relays/stairs {'ON' if lit else 'OFF'}", lambda: stairs.closed == lit)
        yield self._shows_the_truth
        self._judge()

    def _insist(self, command, done):
        for _ in range(10):
            self.send(command)
            limit = time.monotonic() + PATIENCE
            if (yield lambda limit=limit: "done" if done() else time.monotonic() > limit) == "done":
                return
        raise AssertionError(f"{command} has no effect in {self}")

    def _shows_the_truth(self):
        state, wires = self.bench.state, self.wires
        cold = self.bench.parts["room"].inputs["temperature"] == 18
        temperate = self.bench.parts["room"].inputs["temperature"] == 20
        return (
            all(
                state(f"relays/{name}") == ("ON" if wires[name].closed else "OFF")
                for name in ("stairs", "pump")
            )
            and state("relays/gate") in (("open", "stopped") if wires["gate"].closed else ("closed",))
            and (temperate or self.relays.output("a3") is cold)
            and state("boiler/flow") == str(self.bench.parts["boiler"].inputs["flow"])
            and not any(map(self.relays.output, ("a0", "a2", "a4", "a5")))
        )

    def _judge(self):
        broken, figures = self.ledger.broken, self.ledger.figures
        for name in ("stairs", "gate"):
            pulses, asked = self.wires[name].pulses, self.asked.pop(f"relays/{name}", 0)
            self.wires[name].pulses = 0
            figures["pulses for a step relay or gate"] += pulses
            if pulses > asked:
                figures["surplus pulses"] += pulses - asked
                broken.append(f"the {name} got {pulses} pulses for {asked} commands")
        if wrong := self.ledger.said.pop("boiler/flow", set()) - {*map(str, FLOWS), "None"}:
            broken.append(f"the 1-Wire probe showed {wrong}")
        with WORLD:
            changes = list(self.relays.history)
            self.relays.history.clear()
        levels = self._levels
        for _, pin, level in changes:
            if pin == "a7" and levels.get("a6") and None not in (level, levels.get("a7")):
                broken.append("the awning's direction changed under load")
            levels[pin] = level
            if levels.get("a4") and levels.get("a5"):
                broken.append("both windings of the blind with slats were fed")
