"""What leaves the file leaves the broker, and what belongs to others stays."""

import json
import shutil
import time

import pytest
import yaml

from tests.bridge.cellar import cellar, count, reload, start_counting, steady
from tests.brokers import retained
from tests.waiting import until

CELLAR_CONFIG = "homeassistant/device/i2c2mqtt_cellar/config"
BLIND = "{type: cover, open_channel: out2, close_channel: out3, travel_time: 100ms}"
FOREIGN = {
    "homeassistant/device/plug/config": '{"origin": {"name": "zigbee2mqtt"}}',
    "homeassistant/device/junk/config": '"i2c2mqtt/bridge/availability"',
    "i2c2mqtt/notes": "the user's own",
}


def smaller():
    config = yaml.safe_load(cellar(blind=None, pump=None, door="{type: event, channel: in0}"))
    del config["devices"]
    return yaml.dump(config)


@pytest.fixture
def bench(make_bench):
    bench = make_bench(cellar(blind=BLIND))
    for topic, payload in FOREIGN.items():
        bench.observer.publish(topic, payload, retain=True)
    start_counting(bench).command("cellar/blind", "OPEN", "open")
    return bench


def components(bench):
    """Each version of the adapter's discovery message that Home Assistant has seen."""
    return [json.loads(payload)["components"] for payload in bench.observer.payloads(CELLAR_CONFIG)]


@pytest.mark.parametrize("how", ["restart", "reload", "restart without the database"])
def test_removed_and_retyped_entities_and_nodes_leave_nothing_behind(bench, how):
    if how == "reload":
        reload(bench, smaller())
    else:
        bench.stop()
        if how == "restart without the database":
            shutil.rmtree(bench.state_dir)
        bench.configure(smaller())
        bench.start()
    bench.wait("cellar/meter", "0")
    own = ["availability", "connected", "errors", "reconnects", "meter"]
    assert retained(bench.broker.port).keys() - {"i2c2mqtt/cellar/link_load"} == {
        "homeassistant/device/i2c2mqtt_bridge/config",
        "i2c2mqtt/bridge/version",
        *(*FOREIGN, CELLAR_CONFIG, "i2c2mqtt/bridge/availability"),
        *(f"i2c2mqtt/cellar/{topic}" for topic in own),
    }
    # Home Assistant removes a component only when it comes with nothing but its platform.
    *_, removal, final = components(bench)
    assert [removal[key] for key in ("pump", "blind", "door")] == [
        {"platform": platform} for platform in ("switch", "cover", "binary_sensor")
    ]
    assert not {"pump", "blind"} & final.keys()
    assert final["door"]["platform"] == "event"


def test_home_assistant_is_told_of_removals_that_the_broker_forgot(bench):
    bench.stop()
    bench.broker.stop()
    until(lambda: not bench.observer.subscribed.is_set(), "the observer")
    bench.broker.start()
    bench.configure(smaller())
    bench.start()
    assert bench.observer.latest["homeassistant/device/i2c2mqtt_tank/config"] == ""
    assert components(bench)[-2]["pump"] == {"platform": "switch"}


def test_a_new_discovery_prefix_clears_the_old_one(bench):
    reload(bench, cellar({"discovery_prefix": "ha"}))
    assert {topic for topic in retained(bench.broker.port) if topic.endswith("/config")} - FOREIGN.keys() == {
        "ha/device/i2c2mqtt_bridge/config",
        "ha/device/i2c2mqtt_cellar/config",
        "ha/device/i2c2mqtt_tank/config",
    }


def test_purge_removes_everything_of_ours_and_keeps_the_totals(bench):
    count(bench, 7, 7)
    refused = bench.cli("purge")
    assert refused.returncode == 1
    assert f"another i2c2mqtt is using {bench.state_dir}" in refused.stderr

    bench.stop()
    bench.publish("cellar/pump/set", "ON", retain=True)
    bench.publish("cellar/never_announced", "ON", retain=True)
    bench.observer.sync()
    bench.configure(smaller())
    result = bench.cli("purge")
    assert (result.returncode, result.stderr) == (0, "")
    assert "with 3 devices" in result.stdout
    assert retained(bench.broker.port) == FOREIGN
    bench.start().wait("cellar/meter", "7")


def test_purge_without_a_broker_fails_in_one_line(make_bench):
    bench = make_bench(cellar())
    bench.broker.stop()
    result = bench.cli("purge")
    assert result.returncode == 1
    assert result.stderr.startswith("i2c2mqtt: cannot reach the broker")
    assert result.stderr.count("\n") == 1


def test_purge_spares_other_devices_when_discovery_lies_below_the_base_topic(make_bench):
    bench = make_bench(cellar({"discovery_prefix": "i2c2mqtt"}))
    bench.observer.publish("i2c2mqtt/device/plug/config", "{}", retain=True)
    bench.start().stop()
    assert bench.cli("purge").returncode == 0
    assert retained(bench.broker.port) == {"i2c2mqtt/device/plug/config": "{}"}


@pytest.mark.parametrize("base_topic", ["barn", "i2c2mqtt/barn"])
def test_two_bridges_share_a_broker_without_touching_each_other(make_bench, base_topic):
    house = make_bench(cellar()).start()
    house.command("cellar/pump", "OFF")
    barn = make_bench(cellar({"base_topic": base_topic}), broker=house.broker)
    start_counting(barn).command("cellar/pump", "ON")
    assert house.parts["cellar"].output("out0") is False

    def barns():
        return {topic: payload for topic, payload in steady(house).items() if "barn" in topic}

    before = barns()
    reload(house, smaller())
    house.stop()
    assert house.cli("purge").returncode == 0
    assert barns() == before
    assert sum(topic.endswith("/config") for topic in before) == 3
    assert all("barn" in topic for topic in retained(house.broker.port))
    assert house.payloads("bridge/error") == barn.payloads("bridge/error") == []
    barn.command("cellar/pump", "OFF")


def test_two_bridges_with_one_client_id_back_off_and_say_why(make_bench):
    house = make_bench(cellar({"client_id": "twin"})).start()
    barn = make_bench(cellar({"client_id": "twin", "base_topic": "barn"}), broker=house.broker)
    began = time.monotonic()
    barn.start(wait=False)
    for bench in (house, barn):
        bench.wait_log("Another bridge probably uses the client id 'twin'")
    assert time.monotonic() - began > 0.1 + 0.2 + 0.4 + 0.8
