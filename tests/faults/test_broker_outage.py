"""A broker that is late, restarts, is cut off or stalls."""

import json
import signal
import time

from tests.bridge.cellar import behind_relay, cellar, count, start_counting, wait_for_polls
from tests.brokers import retained
from tests.waiting import until

DISCOVERY = ["homeassistant/device/i2c2mqtt_cellar/config", "homeassistant/device/i2c2mqtt_tank/config"]


def press(bench):
    for level in (False, True):
        bench.parts["cellar"].apply("in2", level)
        wait_for_polls(bench)


def test_the_broker_may_come_after_the_bridge(make_bench):
    bench = make_bench(cellar(pump="{type: switch, channel: out0, restore: 'on'}"))
    bench.broker.stop()
    bench.start(wait=False).wait_log("cannot reach the broker at 127.0.0.1")
    until(lambda: bench.parts["cellar"].output("out0"), "the pump")
    wait_for_polls(bench)
    bench.parts["cellar"].pulse("counter1", 12)
    wait_for_polls(bench, 10)
    assert bench.log.count("cannot reach") == 1

    bench.broker.start()
    bench.wait_online("bridge", "cellar", "tank")
    bench.wait("cellar/meter", "12")
    bench.command("cellar/pump", "OFF")


def test_everything_returns_to_a_broker_that_forgot_it_three_times(make_bench):
    bench = start_counting(make_bench(cellar()))
    bench.command("tank/mixer", "2.5")
    for outage, (level, state) in enumerate([(False, "OFF"), (True, "ON"), (False, "OFF")], 1):
        bench.broker.stop()
        until(lambda outage=outage: bench.log.count("lost the broker") == outage, "the warning")
        until(lambda: not bench.observer.subscribed.is_set() and not bench.observer.latest, "the observer")
        bench.parts["cellar"].apply("in0", level)
        for _ in range(2):  # a wrap that only polling can notice
            bench.parts["cellar"].pulse("counter1", 40_000)
            wait_for_polls(bench)

        bench.broker.start()
        bench.wait_online("bridge")
        bench.command("cellar/pump", state)
        assert bench.parts["cellar"].output("out0") is level
        bench.wait("cellar/meter", str(80_000 * outage))
        found = retained(bench.broker.port)
        assert all(json.loads(found[topic])["components"] for topic in DISCOVERY)
        assert [found[f"i2c2mqtt/{node}/availability"] for node in ("bridge", *bench.nodes)] == ["online"] * 3
        assert (found["i2c2mqtt/cellar/door"], float(found["i2c2mqtt/tank/mixer"])) == (state, 2.5)
    assert bench.parts["cellar"].levels("out0") == [None, False, True, False]


def test_nothing_stale_is_replayed_after_an_outage(make_bench):
    bench = make_bench(cellar(key="{type: event, channel: in2, invert: true, device_class: doorbell}"))
    relay = behind_relay(bench)
    start_counting(bench)
    relay.down = True
    bench.wait("bridge/availability", "offline")
    bench.wait_log("lost the broker")
    bench.publish("cellar/pump/set", "ON")
    bench.observer.sync()
    press(bench)
    for _ in range(3):
        bench.parts["cellar"].pulse("counter1")
        wait_for_polls(bench)
    bench.observer.messages.clear()

    relay.down = False
    bench.wait_online("bridge")
    bench.wait("cellar/meter", "3")
    assert bench.payloads("cellar/meter") == sorted(bench.payloads("cellar/meter"))
    assert bench.payloads("cellar/key") == []
    assert not bench.parts["cellar"].output("out0")
    press(bench)
    assert until(lambda: bench.documents("cellar/key")) == [{"event_type": "ring"}]


def test_timers_and_wall_switches_work_while_the_broker_stalls(make_bench):
    bench = make_bench(
        cellar(
            key="{type: event, channel: in2, invert: true, toggles: cellar/gate}",
            gate="{type: switch, channel: out1, pulse: 100ms}",
        )
    )
    relay = behind_relay(bench)
    start_counting(bench, in_process=True)
    connections = relay.connections  # two with a broker that lacks MQTT 5
    relay.stalled = True
    for number in range(20):  # more than the kernel buffers, so that the socket takes nothing further
        bench.bridge.broker.publish(f"ballast/{number}", "x" * 500_000, retain=False)
    hardware = bench.parts["cellar"]
    press(bench)
    until(lambda: hardware.levels("out1")[-2:] == [True, False], "the pulse")
    hardware.pulse("counter1", 9)
    wait_for_polls(bench)

    relay.stalled = False
    bench.wait("cellar/meter", "9")
    assert relay.connections == connections


def test_sigterm_ends_a_pulse_and_the_bridge_while_the_broker_stalls(make_bench):
    bench = make_bench(cellar(gate="{type: switch, channel: out1, pulse: 1h}"))
    relay = behind_relay(bench)
    bench.start().command("cellar/gate", "ON")
    relay.stalled = True
    assert bench.stop() == 0
    assert bench.parts["cellar"].output("out1") is False


def test_a_broker_that_falls_silent_is_given_up_and_failsafe_acts(make_bench):
    bench = make_bench(cellar({"keepalive": "2s"}, pump="{type: switch, channel: out0, failsafe: 300ms}"))
    relay = behind_relay(bench)
    bench.start().command("cellar/pump", "ON")
    relay.stalled = True
    bench.wait_log("lost the broker")
    bench.wait_log(f"the broker at 127.0.0.1:{relay.port} does not answer.")
    until(lambda: bench.parts["cellar"].output("out0") is False, "the failsafe")
    relay.stalled = False
    bench.wait("cellar/pump", "OFF")


def test_failsafe_switches_off_once_and_only_its_own_output(make_bench):
    bench = make_bench(
        cellar(
            key="{type: event, channel: in2, invert: true, toggles: cellar/pump}",
            pump="{type: switch, channel: out0, failsafe: 300ms}",
            lamp="{type: switch, channel: out1}",
            fan="{type: switch, channel: out2, failsafe: 1h}",
        )
    )
    relay, hardware = behind_relay(bench), bench.parts["cellar"]
    bench.start()
    for entity in ("pump", "lamp", "fan"):
        bench.command(f"cellar/{entity}", "ON")
    wait_for_polls(bench, 10)
    cut = time.monotonic()
    relay.down = True
    until(lambda: hardware.output("out0") is False, "the failsafe")
    assert hardware.history[-1].time >= cut + 0.3

    press(bench)
    attempts = relay.connections
    until(lambda: relay.connections >= attempts + 2, "further attempts to connect")
    assert [hardware.output(pin) for pin in ("out0", "out1", "out2")] == [True] * 3


def test_home_assistants_birth_brings_discovery_and_states_again(make_bench):
    bench = start_counting(make_bench(cellar()))
    bench.command("cellar/pump", "ON")
    bench.observer.messages.clear()
    bench.observer.publish("homeassistant/status", "offline")
    bench.refused("cellar/pump/set", "")
    assert not bench.observer.payloads(DISCOVERY[0])

    bench.observer.publish("homeassistant/status", "online", retain=True)
    until(lambda: bench.payloads("bridge/availability") == ["online"], "the announcement")
    topics = [message.topic for message in bench.observer.messages]
    order = [*DISCOVERY, "i2c2mqtt/cellar/pump", "i2c2mqtt/cellar/availability"]
    assert [topic for topic in topics if topic in order] == order
    assert bench.payloads("cellar/pump") == ["ON"]


def test_after_a_burst_of_commands_the_retained_state_is_the_hardwares(make_bench):
    bench = make_bench(cellar()).start()
    for number in range(300):
        bench.publish("cellar/pump/set", "TOGGLE" if number % 3 else ("ON", "OFF")[number % 2])
        bench.publish("tank/mixer/set", str(number % 4))
    bench.publish("cellar/pump/set", "ON")
    bench.publish("tank/mixer/set", "4.5")
    until(lambda: bench.state("tank/mixer").startswith("4."), "the last command")
    assert bench.parts["cellar"].levels("out0") == [None, *[True, False] * 150, True]
    found = retained(bench.broker.port)
    assert found["i2c2mqtt/cellar/pump"] == "ON"
    assert abs(float(found["i2c2mqtt/tank/mixer"]) - bench.parts["tank"].output("aout")) < 0.01
    assert bench.payloads("bridge/error") == []


def test_the_last_will_tells_of_a_kill(make_bench):
    bench = start_counting(make_bench(cellar()))
    count(bench, 3, 3)
    bench.stop(signal.SIGKILL)
    bench.wait("bridge/availability", "offline")
    assert retained(bench.broker.port)["i2c2mqtt/bridge/availability"] == "offline"
