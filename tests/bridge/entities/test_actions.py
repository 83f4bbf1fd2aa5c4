"""What buttons and contacts do, and the filters of sensors."""

import pytest

from bridge.entities.host import Cause
from tests.bridge.entities.rig import Rig

TRIGGERS = ("single_press", "double_press", "triple_press", "long_press")
LAMPS = ", ".join(f"{name}: {{type: switch, channel: dio{pin}}}" for pin, name in enumerate(TRIGGERS, 1))
ACTIONS = ", ".join(f"{name}: {{n/{name}: ON}}" for name in TRIGGERS)


def button(options, others=LAMPS):
    pins = {f"dio{pin}": False for pin in range(1, 5)} | {"dac": 0}
    rig = Rig(f"key: {{type: event, channel: dio0, {options}}}, {others}", pins=pins)
    rig.apply("dio0", False)
    return rig


def press(rig, *seconds):
    for held in seconds:
        rig.apply("dio0", True, held)
        rig.apply("dio0", False, 0.2)
    rig.wait(2)


@pytest.mark.parametrize(
    ("presses", "pins"),
    [([0.1], ["dio1"]), ([0.1] * 2, ["dio2"]), ([0.1] * 3, ["dio3"]), ([0.1] * 4, []), ([1], ["dio4"])],
)
def test_each_kind_of_press_does_only_its_own_action(presses, pins):
    rig = button(f"actions: {{{ACTIONS}}}")
    press(rig, *presses)
    assert [pin for _, pin, _ in rig.moves] == pins


def test_the_times_are_adjustable():
    actions = "single_press: {n/single_press: TOGGLE}, long_press: {n/long_press: ON}"
    rig = button(f"long_press_time: 2s, multi_press_time: 0s, actions: {{{actions}}}")
    press(rig, 1, 3)
    assert (rig.times("dio1"), rig.times("dio4")) == ([(1.005, True)], [(3.205, True)])


@pytest.mark.parametrize(("age", "acts_at"), [(0, 0.005), (0.002, 0.003), (1, 0)])
def test_a_debounce_counts_from_when_the_level_was_first_read(age, acts_at):
    rig = button("actions: {press_start: {n/single_press: ON}}")
    rig.age = age
    press(rig, 0.1)
    assert rig.times("dio1") == [(acts_at, True)]


def test_a_contact_acts_on_several_targets_but_not_at_start_or_after_a_gap():
    actions = "on: {n/single_press: ON, n/double_press: ON}, off: {n/single_press: OFF}"
    rig = Rig(f"door: {{type: binary_sensor, channel: dio0, actions: {{{actions}}}}}, {LAMPS}")
    rig.apply("dio0", True, 1)
    rig.set_up(Cause.RECONNECT)
    rig.apply("dio0", False, 1)
    rig.apply("dio0", True, 0.001)
    rig.apply("dio0", False, 1)
    assert rig.moves == []
    rig.apply("dio0", True, 1)
    rig.apply("dio0", False, 1)
    assert [move[1:] for move in rig.moves] == [("dio1", True), ("dio2", True), ("dio1", False)]


def test_a_press_toggles_a_dimmer_at_its_release_and_holding_dims():
    rig = button("dims: n/strip", "strip: {type: light, channel: dac}")
    press(rig, 0.1)
    assert rig.times("dac") == [(0.105, 5.1)]
    press(rig, 2.6)
    assert rig.pins["dac"] == pytest.approx(5.1 / 2, abs=0.05)


def test_dimming_ends_when_the_held_button_goes_offline():
    rig = button("dims: n/strip", "strip: {type: light, channel: dac}")
    rig.apply("dio0", True, 1.6)
    rig.lose("key")
    rig.wait(10)
    assert rig.pins["dac"] == pytest.approx(5.1 / 4, abs=0.05)


def readings(options, *volts):
    rig = Rig(f"probe: {{type: sensor, channel: a0, {options}}}")
    for value in volts:
        rig.apply("a0", value, 1)
    return rig.payloads("probe")


def test_a_median_drops_a_spike():
    assert readings("median: 3, precision: 0", 1, 1, 5, 1, 2, 2) == ["1", "2"]


def test_an_invalid_reading_is_unknown_and_spoils_no_average():
    assert readings("valid: [10, 30], scale: 10, average: 2, precision: 0", 1, 4, 3) == ["10", "None", "30"]


@pytest.mark.parametrize("to", ["ground", "supply"])
def test_a_thermistor_follows_the_b_equation_and_is_unknown_when_open_or_shorted(to):
    # R = R25 · exp(B · (1/T − 1/298.15 K)): 33,621 Ω at 0 °C and 1,087 Ω at 85 °C.
    ohms = [10_000, 33_621, 1e9, 1_087, 0.1]
    volts = [3.3 * (r if to == "ground" else 4700) / (r + 4700) for r in ohms]
    ntc = f"ntc: {{supply: 3.3, resistor: 4700, to: {to}}}"
    assert readings(ntc, *volts) == ["25.0", "0.0", "None", "85.0", "None"]
