"""Probes on a 1-Wire bus, under the real bridge."""

from tests.waiting import until

BOILER = """
adapters:
  cellar: {type: horter_usb, entities: {}}
devices:
  boiler:
    type: ds2482
    adapter: cellar
    address: 0x18
    probes: {flow: 28-00000bbb9b13, back: 28-011455613caa}
    entities:
      flow: {type: sensor, channel: flow, interval: 1s, precision: 1}
      back: {type: sensor, channel: back, interval: 1s, precision: 1}
"""


def test_a_lost_probe_alone_is_unavailable_and_a_removed_one_leaves_nothing(make_bench):
    bench = make_bench(BOILER).start()
    chip = bench.parts["boiler"]
    bench.wait("boiler/back/availability", "online")
    chip.probes["back"].line = None
    chip.apply("flow", 60)
    bench.wait("boiler/back/availability", "offline")
    bench.wait("boiler/flow", "60.0")
    chip.probes["back"].power_cycle()
    chip.probes["back"].line = 0
    bench.wait("boiler/back/availability", "online")
    assert set(bench.payloads("boiler/back")) == {"21.5", "None"}
    assert "offline" not in bench.payloads("boiler/flow/availability")
    states = bench.payloads("boiler/availability")
    assert "offline" not in states[states.index("online") :]
    levels = ["bridge", "cellar", "boiler", "boiler/back"]
    assert bench.discovery("boiler")["components"]["back"]["availability"] == [
        {"topic": f"i2c2mqtt/{level}/availability"} for level in levels
    ]
    bench.stop()
    assert bench.cli("purge").returncode == 0
    until(lambda: not bench.state("boiler/back/availability"), "the probe's topic to be cleared")
