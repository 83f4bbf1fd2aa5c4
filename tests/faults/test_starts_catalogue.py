"""Every built-in chip and every example file comes online, with a state for each of its entities."""

from pathlib import Path

import pytest
import yaml

from devices.kit.expander import Expander
from tests.devices.test_catalogue import CHIPS
from tests.faults.estate import EVERY, build, until_all

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.yaml"))


def wait_for_states(bench):
    nodes = [node for node in bench.nodes if not node.startswith("mux")]  # those have no entities
    topics = [f"homeassistant/device/{bench.base}_{node}/config" for node in nodes]
    until_all(bench, topics, lambda topic: topic in bench.observer.latest)
    components = [one for node in nodes for one in bench.discovery(node)["components"].values()]
    lasting = [one for one in components if "state_topic" in one and one["platform"] != "event"]
    assert lasting
    until_all(bench, [one["state_topic"] for one in lasting], bench.observer.latest.get)


@pytest.mark.parametrize("adapter", EVERY)
@pytest.mark.parametrize("expanders", [True, False], ids=["expanders", "others"])
def test_every_chip_comes_online_behind_multiplexers(make_bench, adapter, expanders):
    """Apart, since on a busy machine the expanders' polls leave the others little of a simulated link."""
    chips = [chip for chip in CHIPS.values() if issubclass(chip, Expander) == expanders]
    kinds = sorted({chip.types[0] for chip in chips} - {"tca9548a"})  # the other names are aliases
    devices = {
        f"mux{number}": {"type": "tca9548a", "adapter": adapter, "address": 0x70 + number}
        for number in range(-(-len(kinds) // 8))
    }
    for number, kind in enumerate(kinds):
        place = {"adapter": f"mux{number // 8}", "bus": number % 8, "address": min(CHIPS[kind].addresses)}
        devices[kind] = {"type": kind, **place}
    bench = build(make_bench, {"adapters": {adapter: dict(EVERY[adapter])}, "devices": devices}).start()
    wait_for_states(bench)
    assert "Trying again" not in bench.log


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_comes_online(make_bench, example):
    config = yaml.load(example.read_text("utf-8"), yaml.BaseLoader)  # which leaves a bare `off` as it is
    for key in ("mqtt", "state_dir"):  # the bench supplies these, and its own ports and hosts
        config.pop(key, None)
    bench = build(make_bench, config).start()
    wait_for_states(bench)
    assert "Trying again" not in bench.log
