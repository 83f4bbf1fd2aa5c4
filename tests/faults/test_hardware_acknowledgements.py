"""A write that lands, or does not, while nobody hears of it."""

from functools import partial

import pytest

from adapters.simulated import faults
from tests.adapters.rig import Memory
from tests.faults.estate import (
    EVERY,
    INPUTS,
    attach,
    availability,
    build,
    chips,
    detach,
    errors,
    estate,
    expect,
    fall_silent,
    forget_history,
    on_write,
    relays,
    show_doors,
    switch,
    until_all,
)
from tests.wired_house import Wire


def pumps(bench, place):
    on_board = place == "on the adapter"
    return [relay for relay in relays(bench) if (relay.node == relay.adapter) == on_board]


@pytest.fixture
def bench(make_bench):
    bench = build(make_bench, estate(EVERY, {"pump": {}}, kinds=["mcp23017"], interval="1h")).start()
    switch(bench, pump=False)
    forget_history(bench)
    return bench


@pytest.mark.parametrize("place", ["on the adapter", "on a chip"])
def test_after_a_lost_acknowledgement_the_state_is_unknown_until_the_hardware_tells(bench, place):
    hit = pumps(bench, place)
    for relay in hit:
        on_write(bench, relay.node, partial(fall_silent, bench.ports[relay.adapter]))
        relay.send(True)
    until_all(bench, hit, lambda relay: relay.on and relay.state == "None" and errors(bench, relay.topic))
    assert [relay for relay in hit if "ON" in bench.payloads(relay.topic)] == []

    for port in bench.ports.values():
        port.silent = False
    # The Daubach's own outputs cannot be read, so they are written again as last acknowledged.
    until_all(bench, hit, lambda relay: relay.shows(relay.node != "daubach"))
    assert [relay for relay in hit if relay.node != "daubach" and relay.levels != [False]] == []


def test_a_single_lost_acknowledgement_is_made_good(bench):
    hit = pumps(bench, "on a chip")
    for relay in hit:
        on_write(bench, relay.node, partial(bench.ports[relay.adapter].spoil_reply, faults.lose()))
        relay.send(True)
    until_all(bench, hit, lambda relay: relay.shows(True) and relay.levels == [False])
    assert bench.documents("bridge/error") == []


def test_a_command_that_no_chip_took_is_reported_and_never_made_up_for(bench):
    hit = pumps(bench, "on a chip")
    detach(bench, *chips(bench))
    for relay in hit:
        relay.send(True)
    until_all(bench, hit, lambda relay: errors(bench, relay.topic))
    attach(bench, *chips(bench))
    until_all(bench, hit, lambda relay: availability(bench, relay.node) == ["offline", "online"])
    expect(bench, pump=False)
    assert [relay for relay in hit if relay.levels or "ON" in bench.payloads(relay.topic)] == []
    for relay in hit:
        assert f"{relay.topic}/set: {errors(bench, relay.topic)[0]}" in bench.log


def test_commands_that_wait_at_a_stop_are_carried_out_or_reported(bench):
    pump, count = next(relay for relay in relays(bench) if relay.adapter == "tcp"), 20
    for _ in range(count):
        bench.ports[pump.adapter].spoil_reply(faults.late(0.2))
    for _ in range(count):
        bench.publish(f"{pump.topic}/set", "TOGGLE")
    bench.refused("nothing/here/set", "ON")  # so all the others have arrived
    bench.stop()
    bench.wait("bridge/availability", "offline")
    assert len(pump.levels) + len(errors(bench, pump.topic)) == count


class Deafening(Memory):
    """The reply to its first write is lost."""

    def __init__(self, port):
        super().__init__()
        self.port = port

    def receive(self, byte):
        if byte == 0xAA and self.cells[0x10] != 0xAA:
            self.port.spoil_reply(faults.lose())
        return super().receive(byte)


def test_a_raw_write_is_never_repeated(make_bench):
    adapters = {name: {**given, "raw_i2c": True} for name, given in EVERY.items()}
    bench = build(make_bench, estate(adapters, {}, kinds=["pcf8574"])).start()
    for name in EVERY:
        bench.buses[name].attach(0x50, Deafening(bench.ports[name]))
        bench.publish(f"{name}/request/i2c", "w2@0x50 0x10 0xaa")
    until_all(bench, EVERY, lambda name: bench.payloads(f"{name}/response/i2c"))
    show_doors(bench, False)
    for name in EVERY:
        assert [answer["status"] for answer in bench.documents(f"{name}/response/i2c")] == ["error"]
        assert [byte for address, byte in bench.buses[name].written if address == 0x50] == [0x10, 0xAA]
        assert bench.request(name, "i2c", "w1@0x50 0x10 r1") == {"status": "ok", "data": [0xAA]}


@pytest.mark.parametrize("kind", ["pcf8574", "mcp23017"])
def test_a_step_relay_whose_acknowledgement_is_lost_gets_one_pulse(make_bench, kind):
    config = estate(EVERY, {"stairs": {"impulse": "100ms", "feedback_time": "20s"}}, kinds=[kind])
    for adapter in config["adapters"].values():
        adapter["entities"] = {}
    for name, device in config["devices"].items():
        device["entities"]["stairs"]["feedback"] = f"{name}/door"
    bench = build(make_bench, config)
    coils = relays(bench)
    wires = [Wire(coil.part, coil.pin, coil.part, INPUTS[kind], flips=True, active=False) for coil in coils]
    bench.start()
    until_all(bench, coils, lambda coil: coil.state == "OFF")
    for coil in coils:
        on_write(bench, coil.node, partial(bench.ports[coil.adapter].spoil_reply, faults.lose()))
        coil.send(True)
        coil.send(True)
    until_all(bench, coils, lambda coil: coil.state == "ON" and coil.levels[-2:] == [False, True])
    show_doors(bench, False)
    assert [wire.pulses for wire in wires] == [1] * len(EVERY)
    assert all("is not repeated" in errors(bench, coil.topic)[0] for coil in coils)
