# ruff: noqa: F811
"""The tools that belong to one type of adapter."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from adapters.simulated.catalogue import make_firmware
from tests.bridge.cli.toolbench import plug, tool  # noqa: F401
from tests.waiting import until

MASTER, SLAVE = 1, 2


def monitored(tool, adapter, traffic, *words):
    def talk():
        until(lambda: adapter.firmware.mode == "monitor")
        adapter.firmware.overhear(traffic)

    with ThreadPoolExecutor() as pool:
        pool.submit(talk)
        result = tool("monitor", adapter.spec, *words)
    assert (result.status, adapter.firmware.mode) == (0, "idle")
    assert "drops the adapter's outputs" in result.err
    return result.out.splitlines()


def test_monitor_decodes_until_its_count(tool, plug):
    lines = monitored(tool, plug("daubach_rs232"), "D0+ 03+ D1+ 23+ 15- A0- A2-", "--json", "--count", 3)
    assert list(map(json.loads, lines)) == [
        {"address": "0x68", "direction": "write", "data": [3]},
        {"address": "0x68", "direction": "read", "data": [0x23, 0x15]},
        {"address": "0x50", "direction": "write", "data": [], "acknowledged": False},
    ]


def test_monitor_prints_text_or_the_raw_stream(tool, plug):
    adapter = plug("daubach_rs232")
    text = monitored(tool, adapter, "D1+ 23- A0-", "-n", 2)
    assert text == ["0x68 read  0x23", "0x50 write (not acknowledged)"]
    assert " ".join(monitored(tool, adapter, "D1+ 23- A0-", "--raw", "-n", 4)) == "d1 41 23 4e"


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "closed pipe"])
def test_monitor_leaves_by_break_however_it_ends(plug, ending):
    adapter = plug("daubach_rs232")
    script = "import signal as s; s.signal(s.SIGINT, s.default_int_handler)"  # a background job ignores it
    script += "; from bridge.cli import main; raise SystemExit(main())"
    call = [sys.executable, "-c", script, "monitor", adapter.spec]
    with subprocess.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: adapter.firmware.mode == "monitor")
            adapter.firmware.overhear("D1+ 23-")
            assert process.stdout.readline() == "0x68 read  0x23\n"
            if ending == "closed pipe":
                process.stdout.close()
                adapter.firmware.overhear("D1+ 23-")
            else:
                process.send_signal(signal.Signals[ending])
            process.wait(20)
        finally:
            process.kill()
        assert process.stderr.read().count("\n") == 1
    assert adapter.firmware.mode == "idle"


def test_counters_are_cleared_only_when_asked(tool, plug):
    adapter = plug("daubach_rs232", outputs=8)
    adapter.firmware.counters[:] = [1, 300, 3, 65535]
    assert list(tool("counters", adapter.spec, "--json").json.values()) == [1, 300, 3, 65535]
    assert tool("counters", adapter.spec, "--clear", "--counter", 1).out == "counter1: 300\n"
    tool("counters", adapter.spec, "--clear", "--counter", 4).assert_one_line(2, "0 to 3")
    assert adapter.firmware.counters == [1, 0, 3, 65535]
    assert tool("counters", adapter.spec, "--clear").status == 0
    assert adapter.firmware.counters == [0] * 4


def test_a_pclinks_counter_can_be_stopped(tool, plug):
    adapter = plug("pclink_smart_io")
    adapter.firmware.counting = [True, True]
    adapter.firmware.pulse("counter1", 7)
    assert tool("counters", adapter.spec, "--stop", "--counter", 1, "--json").json == {"counter1": 7}
    assert adapter.firmware.counting == [True, False]


def test_the_line_test_names_a_fault_and_releases_the_lines(tool, plug):
    adapter = plug("horter_usb")
    assert tool("lines", adapter.spec, "--json").json["problems"] == []
    adapter.firmware.apply("scl", False)
    status, out, _ = tool("lines", adapter.spec)
    assert status == 1
    assert "scl: low" in out
    assert "SCL is stuck low" in out
    assert set(adapter.firmware.outputs.values()) == {None}


def test_reset_outlasts_the_ports_disappearance(tool, plug):
    adapter = plug("pclink_smart_io")
    adapter.firmware.counts = [5, 6]
    assert tool("reset", adapter.spec).status == 0
    assert (adapter.firmware.counts, adapter.firmware.eeprom_writes) == ([0, 0], 0)


def test_units_finds_those_on_the_line_and_changes_none(tool, plug):
    adapter = plug("coptonix_rs485", make_firmware("coptonix_rs485", {"dip_address": 5}), dip_address=2)
    assert tool("units", adapter.spec, "--range", "1-6").out == "dip_address=2\ndip_address=5\n"
    assert adapter.firmware.half_periods == (30, 30)
    assert "No unit answers" in tool("units", adapter.spec, "--range", "0-1").err


@pytest.mark.parametrize("protocol", ["tcp", "udp"])
def test_the_user_memory_is_written_across_pages_and_saved(tool, plug, tmp_path, protocol):
    adapter = plug("coptonix_lan", protocol=protocol)
    adapter.firmware.mode = SLAVE
    data = bytes(range(50))
    for written in (50, 0):
        result = tool("memory", adapter.spec, "--offset", "0x11e", "--data", data.hex(), "--json")
        assert (result.json["written"], adapter.firmware.eeprom_writes) == (written, 3)
    assert adapter.firmware.memory[0x11E:0x150] == data
    assert tool("memory", adapter.spec, "--read", tmp_path / "image").status == 0
    assert (tmp_path / "image").read_bytes() == adapter.firmware.memory[0x100:]
    assert "\n0120: 02 03 04 " in tool("memory", adapter.spec, "--count", 48).out
    assert adapter.firmware.mode == SLAVE


def test_memory_that_cannot_be_written_says_why(tool, plug):
    adapter = plug("coptonix_lan")
    tool("memory", adapter.spec, "--offset", "0xff", "--data", "0102").assert_one_line(2, "read-only")
    tool("memory", adapter.spec, "--offset", "0x1fff", "--data", "0102").assert_one_line(2, "do not fit")
    adapter.firmware.protected = True
    tool("memory", adapter.spec, "--data", "01").assert_one_line(1, "write protection")
    assert adapter.firmware.eeprom_writes == 0


@pytest.mark.parametrize("mode", [MASTER, SLAVE])
def test_showing_the_settings_changes_nothing(tool, plug, mode):
    adapter = plug("coptonix_lan")
    adapter.firmware.mode, adapter.firmware.protected = mode, True
    shown = tool("settings", adapter.spec, "--json").json
    assert (shown["tcp_port"], shown["write_protection"]) == (5000, True if mode == MASTER else None)
    assert tool("settings", adapter.spec, "--tcp-port", 5000, "--json").json == {"changes": {}}
    assert (adapter.firmware.mode, adapter.firmware.eeprom_writes) == (mode, 0)


@pytest.mark.parametrize(("answer", "status"), [(None, 2), ("n\n", 1), ("", 1)])
def test_a_change_is_shown_and_not_made_without_a_yes(tool, plug, answer, status):
    adapter = plug("coptonix_lan")
    result = tool("settings", adapter.spec, "--ip", "192.0.2.7", answer=answer)
    assert result.status == status
    assert "ip: 192.168.1.100 -> 192.0.2.7" in result.err
    assert (adapter.firmware.mode, adapter.firmware.eeprom_writes) == (MASTER, 0)


def test_only_what_differs_is_stored_after_a_yes(tool, plug):
    adapter = plug("coptonix_lan")
    words = ["--ip", "192.0.2.7", "--udp-port", 3000, "--dhcp", "on", "--write-protection", "on"]
    assert tool("settings", adapter.spec, *words, answer="Y\n").status == 0
    firmware = adapter.firmware
    assert [restart["ip"] for restart in firmware.restarts] == [bytes([7, 2, 0, 192])]
    assert (firmware.dhcp, firmware.protected, firmware.eeprom_writes) == (1, True, 3)


def test_a_wrong_setting_is_refused_before_the_converter_is_asked(tool, plug):
    adapter = plug("coptonix_lan")
    tool("settings", adapter.spec, "--subnet-mask", "255.0.255.0", "-y").assert_one_line(2, "subnet mask")
    tool("settings", adapter.spec, "--factory-reset", "--dhcp", "on").assert_one_line(2, "undo")
    tool("settings", f"{adapter.spec},mode=slave", "--save").assert_one_line(2, "slave_address")
    assert not adapter.port.requests


def test_the_converter_is_master_again_after_a_failed_change(tool, plug):
    adapter = plug("coptonix_lan")
    adapter.port.spoil_reply(lambda data: [], lambda data: data[2:4] == b"\x10\x04")  # SET IP
    assert tool("settings", adapter.spec, "--ip", "192.0.2.7", "--yes").status == 1
    assert (adapter.firmware.mode, adapter.firmware.restarts) == (MASTER, [])


def test_the_power_up_state_is_saved_and_reset(tool, plug):
    adapter = plug("coptonix_lan")
    result = tool("settings", f"{adapter.spec},frequency=400kHz", "--save", "--yes")
    assert "frequency: 100kHz -> 400kHz" in result.err
    assert adapter.firmware.saved == (MASTER, 0, (75, 75))
    assert tool("settings", f"{adapter.spec},mode=slave,slave_address=0x42", "--save", "--yes").status == 0
    assert adapter.firmware.saved[:2] == (SLAVE, 0x84)
    assert tool("settings", adapter.spec, "--reset", "--yes").status == 0
    assert adapter.firmware.saved == (MASTER, 0, (300, 300))


def test_a_factory_reset_keeps_the_mac_address(tool, plug):
    adapter = plug("coptonix_lan")
    adapter.firmware.network["ip"] = bytes([7, 2, 0, 192])
    changes = tool("settings", adapter.spec, "--factory-reset", "--yes", "--json").json["changes"]
    assert changes == {"ip": {"from": "192.0.2.7", "to": "192.168.1.100"}}
    (restart,) = adapter.firmware.restarts
    assert (restart["ip"], restart["mac"].hex()) == (bytes([100, 1, 168, 192]), "0050c2000001")
