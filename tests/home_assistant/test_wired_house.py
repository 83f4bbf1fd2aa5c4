"""Relays with contacts, gates, slats, thermostats and colours, and the bridge's own device."""

import pytest

from bridge import __version__
from tests.home_assistant.rig import attribute, place
from tests.wired_house import HOUSE, wire_up

pytestmark = pytest.mark.timeout(900)


@pytest.fixture
def house(make_site, request):
    return make_site(request.node.name[-16:].replace("_", ""), HOUSE, wire_up, hurried=False)


def test_relays_show_their_contacts_and_buttons_act_by_themselves(ha, house):
    stairs, pump = f"{house.base}/relays/stairs", f"{house.base}/relays/pump"
    for entity in (stairs, pump):
        ha.call(entity, "turn_on")
    ha.wait({stairs: "on", pump: "on"})
    house.parts["keys"].apply("a0", True)
    ha.wait({f"{house.base}/keys/button": "press_start"}, attribute("event_type"))
    house.parts["keys"].apply("a0", False)
    ha.wait({stairs: "off"})
    ha.wait({f"{house.base}/leds/strip": [0, 51, 255]}, attribute("rgb_color"))
    assert house.wires["stairs"].pulses == 2


def test_a_gate_slats_and_an_awning(ha, house):
    gate, blind, awning = (f"{house.base}/relays/{name}" for name in ("gate", "blind", "awning"))
    ha.wait({gate: ("closed", 0)}, place)
    for cover in (gate, blind, awning):
        ha.call(cover, "open_cover")
    ha.wait({awning: "opening"})
    house.parts["keys"].apply("b3", True)
    ha.wait(dict.fromkeys((gate, blind, awning), ("open", 100)), place)
    ha.call(blind, "close_cover_tilt")
    ha.wait({blind: 0}, attribute("current_tilt_position"))
    ha.call(blind, "stop_cover_tilt")
    house.wires["gate"].flip()
    ha.wait({gate: ("closed", 0)}, place)
    assert (house.wires["gate"].pulses, house.payloads("bridge/error")) == (1, [])


def test_a_thermostat_is_a_climate_entity(ha, house):
    def shown(entity):
        keys = ("temperature", "current_temperature", "hvac_action", "hvac_modes")
        return entity["state"], *map(entity["attributes"].get, keys)

    heating, modes = f"{house.base}/relays/heating", ["off", "heat"]
    ha.call(heating, "set_temperature", temperature=22.5)
    ha.wait({heating: ("heat", 22.5, 20, "heating", modes)}, shown)
    house.parts["room"].apply("temperature", 85)
    ha.wait({heating: ("heat", 22.5, None, "idle", modes)}, shown)
    ha.wait({f"{house.base}/room/temperature": "unknown"})
    ha.call(heating, "turn_off")
    ha.wait({heating: ("off", 22.5, None, "off", modes)}, shown)


def test_lights_take_their_colours(ha, house):
    leds = house.parts["leds"]
    for light, key, colour, first, wanted in [
        ("strip", "rgb_color", [255, 51, 0], 0, [40, 8, 0]),
        ("desk", "color_temp_kelvin", 6500, 4, [0, 40]),
        ("bar", "rgbw_color", [0, 0, 51, 255], 6, [0, 0, 8, 40]),
    ]:
        ha.call(light := f"{house.base}/leds/{light}", "turn_on", brightness=102, **{key: colour})
        ha.wait({light: colour}, attribute(key))
        ha.wait({light: 102}, attribute("brightness"))
        outputs = [leds.output(f"led{first + number}") for number in range(len(wanted))]
        assert outputs == pytest.approx(wanted, abs=0.03)


def test_areas_internal_entities_and_the_bridges_own_device(ha, house):
    base = house.base
    assert f"{base}/keys/stairs_lit" not in ha.entities(f"{base}/")
    devices = ha.devices(base)
    assert (devices["keys"]["area_id"], devices["relays"]["area_id"]) == ("hall", None)
    assert devices["bridge"]["sw_version"] == __version__
    ha.wait({f"{base}/bridge/connection": "on", f"{base}/bridge/version": __version__})
    house.stop()
    ha.wait({f"{base}/bridge/connection": "off"})
