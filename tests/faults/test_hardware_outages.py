"""Adapters and chips that go away while the daemon runs, and come back."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path

from tests.faults.estate import (
    EVERY,
    LAN,
    SERIAL,
    WIRED,
    attach,
    build,
    chips,
    detach,
    estate,
    exchanges,
    expect,
    forget_history,
    movements,
    relays,
    show_doors,
    switch,
    until_all,
    wait_offline,
    went_offline,
)
from tests.waiting import until

SWITCHES = {"lit": {}, "dark": {}}


def open_files(process):
    files = []
    for descriptor in Path("/proc", str(process.pid), "fd").iterdir():
        with suppress(FileNotFoundError):
            files.append(str(descriptor.readlink()).removesuffix(" (deleted)"))
    return files


def test_a_usb_adapter_that_vanishes_mid_reply_is_let_go_and_found_under_another_name(make_bench):
    bench = build(make_bench, estate(SERIAL | {"tcp": LAN["tcp"]}, SWITCHES)).start()
    switch(bench, lit=True, dark=False)
    forget_history(bench)
    ports = [bench.ports[name] for name in SERIAL]
    former = {str(port.path.resolve()) for port in ports}
    assert former <= set(open_files(bench.process))

    def stump(port, frame):
        port.firmwares[0].vanish(3600)
        port.silent = True
        return [(0, frame[:-1])]

    logged = len(bench.log)
    for port in ports:  # holding the old terminal keeps its name from being given out again
        bench.callback(os.close, os.open(port.path, os.O_RDONLY | os.O_NOCTTY))
        port.spoil_reply(partial(stump, port), lambda frame: len(frame) > 1)
    until_all(bench, ports, lambda port: not port.plugged)
    gone = [node for name in SERIAL for node in (name, *chips(bench, name))]
    wait_offline(bench, *gone)
    assert not former & set(open_files(bench.process))

    until(exchanges(bench.ports["tcp"], 40), "time for several attempts to reconnect")
    assert len(bench.log[logged:].splitlines()) == len(SERIAL), bench.log

    for port in ports:
        port.silent = False
        port.plug()
    assert not former & {str(port.path.resolve()) for port in ports}
    bench.wait_online(*gone)
    show_doors(bench, False)
    expect(bench, lit=True, dark=False)
    assert movements(bench) == {}
    assert set(went_offline(bench)) == set(gone)


def test_a_silent_adapter_goes_offline_with_its_chips_and_keeps_no_command(make_bench):
    bench = build(make_bench, estate(WIRED, SWITCHES)).start()
    switch(bench, lit=True, dark=False)
    forget_history(bench)
    for port in bench.ports.values():
        port.silent = True
    wait_offline(bench, *bench.nodes)
    assert [bench.state(f"{name}/connected") for name in WIRED] == ["OFF"] * len(WIRED)
    for relay in relays(bench, "dark"):
        assert bench.refused(f"{relay.topic}/set", "ON") == f"{relay.node} is offline."

    for port in bench.ports.values():
        port.silent = False
    bench.wait_online(*bench.nodes)
    show_doors(bench, False)
    expect(bench, lit=True, dark=False)
    assert [relay for relay in relays(bench, "dark") if False in relay.levels] == []
    assert movements(bench).keys() <= {"daubach"}  # which is sent a BREAK


def test_a_silent_lan_converter_is_noticed_although_nothing_is_polled(make_bench):
    alert = {"alert": {"type": "event", "channel": "irq"}}
    adapters = {name: {**given, "entities": alert} for name, given in LAN.items()}
    bench = build(make_bench, {"adapters": adapters}).start()
    for port in bench.ports.values():
        port.silent = True
    wait_offline(bench, *LAN)
    for name in LAN:
        bench.parts[name].power_cycle()
        bench.ports[name].silent = False
    bench.wait_online(*LAN)
    for name in LAN:
        bench.parts[name].apply("irq", False)
        assert until(partial(bench.documents, f"{name}/alert")) == [{"event_type": "interrupt"}]


def test_a_missing_chip_takes_only_itself_offline(make_bench):
    bench = build(make_bench, estate(EVERY, SWITCHES)).start()
    switch(bench, lit=True, dark=False)
    forget_history(bench)
    missing, others = ([f"{name}_{kind}" for name in EVERY] for kind in ("pcf8574", "mcp23017"))
    detach(bench, *missing)
    wait_offline(bench, *missing)
    show_doors(bench, False, others)

    attach(bench, *missing)
    bench.wait_online(*missing)
    show_doors(bench, False)
    assert set(went_offline(bench)) == set(missing)
    assert movements(bench) == {}


def test_a_stuck_bus_takes_the_chips_offline_and_not_their_adapter(make_bench):
    adapters = {
        name: EVERY[name] for name in ("pclink", "rs485", "tcp", "udp", "horter", "linux", "excamera")
    }
    bench = build(make_bench, estate(adapters, SWITCHES)).start()
    switch(bench, lit=True, dark=False)
    forget_history(bench)
    for name in adapters:
        bench.buses[name].stuck = True
    wait_offline(bench, *chips(bench))
    for name in adapters:
        bench.buses[name].stuck = False
    bench.wait_online(*chips(bench))
    assert set(went_offline(bench)) == set(chips(bench))
    assert {level for chip in chips(bench) for level in bench.payloads(f"{chip}/door")} == {"ON"}
    assert movements(bench) == {}
