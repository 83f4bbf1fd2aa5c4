"""Hardware that loses its settings between two polls, so that no transfer fails."""

import signal

import pytest

from tests.faults.estate import (
    EVERY,
    build,
    chips,
    estate,
    exchanges,
    expect,
    forget_history,
    movements,
    power_cycle,
    relays,
    switch,
    until_all,
    went_offline,
)
from tests.waiting import until

WATCHED = """
adapters:
  cellar:
    type: daubach_rs232
    watchdog: 2s
    entities:
      door: {type: binary_sensor, channel: in0, interval: 1h}
      pump: {type: switch, channel: out0}
      drill: {type: switch, channel: out1, restore: hold}
      blind: {type: cover, open_channel: out2, close_channel: out3, travel_time: 1h}
      mains: {type: switch, channel: relay}
"""


@pytest.mark.parametrize("what", ["adapters", "chips", "both"])
def test_settings_and_outputs_return_after_a_dip_however_slow_the_polls(make_bench, what):
    config = estate(EVERY, {"lit": {}, "dark": {}}, interval="1h")
    clocks = {name: 50_000 for name in EVERY if name not in ("linux", "firmata")} | {"excamera": 400_000}
    for name, hertz in clocks.items():
        config["adapters"][name]["frequency"] = f"{hertz}Hz"
    config["adapters"]["pclink"]["entities"]["fan"] = {"type": "number", "channel": "dac"}
    mixer = {"mixer": {"type": "number", "channel": "aout"}}
    config["devices"] |= {
        f"{name}_dac": {"type": "pcf8591", "adapter": name, "address": 0x48, "entities": mixer}
        for name in EVERY
    }
    bench = build(make_bench, config).start()
    switch(bench, lit=True, dark=False)
    analog = [("pclink", "fan", "dac", 5.1), *((f"{name}_dac", "mixer", "aout", 2.5) for name in EVERY)]
    for node, entity, _, volts in analog:
        bench.command(f"{node}/{entity}", str(volts))
    forget_history(bench)

    dipped = {"adapters": list(EVERY), "chips": chips(bench), "both": bench.nodes}[what]
    power_cycle(bench, dipped)
    expect(bench, lit=True, dark=False)
    until_all(bench, analog, lambda one: bench.parts[one[0]].output(one[2]) == pytest.approx(one[3]))
    until_all(
        bench, clocks, lambda name: bench.parts[name].frequency == pytest.approx(clocks[name], rel=0.01)
    )
    until_all(bench, EVERY, lambda name: bench.parts[f"{name}_mcp23017"].word("gppu") == 0x4000)
    assert [relay for relay in relays(bench, "dark") if False in relay.levels] == []
    assert movements(bench).keys() <= set(dipped)
    assert went_offline(bench) == []


def test_a_command_that_meets_a_dip_is_carried_out(make_bench):
    bench = build(make_bench, estate(EVERY, {"lit": {}, "next": {}}, interval="1h")).start()
    switch(bench, lit=True, next=False)
    power_cycle(bench)
    switch(bench, next=True)
    expect(bench, lit=True)
    assert bench.documents("bridge/error") == []


@pytest.fixture
def cellar(make_bench):
    bench = make_bench(WATCHED).start()
    for entity in ("pump", "drill", "mains"):
        bench.command(f"cellar/{entity}", "ON")
    return bench


def test_the_daubachs_watchdog_is_fed_with_slow_polls_and_without_a_broker(cellar):
    forget_history(cellar)
    cellar.broker.stop()
    assert cellar.parts["cellar"].timeout == 2
    until(exchanges(cellar.ports["cellar"], 14), "more than two of the watchdog's periods")
    assert movements(cellar) == {}


@pytest.mark.parametrize("death", [signal.SIGSTOP, signal.SIGKILL], ids=["stalled", "killed"])
def test_when_the_watchdog_has_tripped_the_broker_hears_what_stays_off(cellar, death):
    adapter = cellar.parts["cellar"]
    cellar.command("cellar/blind", "OPEN", "opening")
    cellar.process.send_signal(death)
    until(lambda: adapter.mode == "idle", "the watchdog")
    forget_history(cellar)
    if death == signal.SIGKILL:
        cellar.kill()
        cellar.start()
    else:
        cellar.process.send_signal(signal.SIGCONT)

    for entity, state in {"mains": "OFF", "drill": "OFF", "blind": "None", "pump": "ON"}.items():
        cellar.wait(f"cellar/{entity}", state)
    until(exchanges(cellar.ports["cellar"], 6), "the outputs to be written again")
    assert [change.pin for change in list(adapter.history) if change.level] == ["out0"]
    cellar.command("cellar/mains", "ON")
    assert adapter.output("relay") is True
