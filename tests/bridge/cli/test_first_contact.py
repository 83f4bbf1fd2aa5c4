# ruff: noqa: F811
"""`selftest`, `--record`, `record:` and `replay://`, as an adapter's owner uses them."""

import re

import pytest

from adapters.catalogue import TYPES
from adapters.links.trace import read_trace
from bridge.config import ConfigError, load
from tests.bridge.cli.toolbench import plug, tool  # noqa: F401
from tests.waiting import until


def verdicts(result):
    return [(trial["assumption"], trial["verdict"], trial["detail"]) for trial in result.json["trials"]]


@pytest.mark.parametrize(
    ("kind", "options"), [*((kind, "") for kind in TYPES), ("coptonix_lan", ",protocol=udp")]
)
def test_a_recorded_selftest_plays_back_to_the_same_report(tool, tmp_path, kind, options):
    trace = tmp_path / "trace.txt"
    live = tool("selftest", "--simulate", kind + options, "--json", "--record", trace)
    assert live.json["passed"]
    assert verdicts(tool("selftest", f"{kind}:replay://{trace}{options}", "--json")) == verdicts(live)


def test_a_failure_is_named_and_gives_status_1_live_and_in_the_replay(tool, plug, tmp_path):
    adapter = plug("horter_usb")
    adapter.firmware.bus_supplied = False
    live = tool("selftest", adapter.spec, "--record", tmp_path / "trace")
    assert live.status == 1
    assert re.search(r"(?m)^FAILED +The bus can be scanned.\n +SDA and SCL are both low", live.out)
    assert "The bus can be scanned. SDA and SCL are both low" in live.err
    assert tool("selftest", f"horter_usb:replay://{tmp_path}/trace") == live


def test_an_adapter_that_is_not_there_still_gets_a_report(tool, tmp_path):
    result = tool("selftest", f"horter_usb:{tmp_path}/tty")
    assert result.status == 1
    assert re.search(r"(?s)python: .*FAILED +The adapter can be opened.*does not exist", result.out)


def test_record_replaces_a_trace_and_nothing_else(tool, tmp_path):
    trace, other = tmp_path / "trace", tmp_path / "config.yaml"
    other.write_text("mqtt:\n")
    tool("info", "--simulate", "horter_usb", "--record", trace)
    words = ("w1@0x50", "0", "r3")
    live = tool("transfer", "--simulate", "daubach_rs232", *words, "--record", trace)
    played = f"daubach_rs232:replay://{trace}"
    assert tool("transfer", played, *words) == live == (0, "0x69 0x32 0x63\n", "")
    tool("info", played, "--record", trace).assert_one_line(2, "the trace that is played")
    tool("info", played, "--record", other).assert_one_line(2, "other than a trace")
    tool("info", played, "--record", tmp_path / "no" / "file").assert_one_line(2, "cannot record")
    assert other.read_text() == "mqtt:\n"
    tool("transfer", played, "r1@0x20").assert_one_line(1, "but the trace has")
    trace.write_text(trace.read_text().replace("< ", "< x", 1))
    tool("info", played).assert_one_line(2, "trace:4: expected bytes in hex")


def test_the_bridge_records_beside_its_configuration_file(make_bench):
    bench = make_bench("adapters: {cellar: {type: horter_usb, record: cellar.trace}}").start()
    trace = bench.file.with_name("cellar.trace")
    until(trace.exists, "the trace")
    assert bench.stop() == 0
    marks = [f"{event.mark} {event.text}" for event in read_trace(trace)]
    assert (marks[:2], marks[-1]) == (["open serial", "> 12 00 04"], "close ")


def test_two_links_cannot_share_a_trace_but_two_units_can(tmp_path):
    (file := tmp_path / "config.yaml").write_text(
        "adapters:\n"
        "  one: {type: coptonix_rs485, port: /nowhere/a, dip_address: 1, record: trace}\n"
        "  two: {type: coptonix_rs485, port: /nowhere/a, dip_address: 2, record: trace}\n"
        "  old: {type: coptonix_lan, host: 'replay://old.txt'}\n"
    )
    assert load(file).adapters[2].settings["host"] == f"replay://{tmp_path}/old.txt"
    assert list(tmp_path.iterdir()) == [file]
    file.write_text(file.read_text().replace("a, dip_address: 2", "b"))
    with pytest.raises(ConfigError, match="one already records to this file"):
        load(file)


@pytest.mark.parametrize(("option", "hertz"), [("", 50_000), (", frequency: 100kHz", 100_000)])
def test_a_frequency_in_the_file_counts_even_if_it_is_the_default(tool, plug, tmp_path, option, hertz):
    adapter = plug("pclink_smart_io")
    port = adapter.port.settings["port"]
    (file := tmp_path / "config.yaml").write_text(
        f"adapters: {{Cellar: {{type: pclink_smart_io, port: {port}{option}}}}}"
    )
    assert tool("scan", "-c", file, "cellar").status == 0
    assert adapter.firmware.frequency == hertz


def test_a_tool_leaves_a_slaves_general_call_on(tool, plug):
    adapter = plug("coptonix_lan")
    adapter.firmware.mode, adapter.firmware.slave_address = 2, 0x85
    assert tool("scan", adapter.spec).status == 0
    assert (adapter.firmware.mode, adapter.firmware.slave_address) == (2, 0x85)
    info = tool("info", adapter.spec, "--json").json
    assert (info["slave_address"], info["general_call"]) == ("0x42", True)


@pytest.mark.parametrize("words", [("transfer", "r1@0x50"), ("eeprom", "0x50", "24c02"), ("dump", "0x50")])
def test_a_tool_prints_no_zeros_from_a_stuck_bus(tool, plug, words):
    adapter = plug("coptonix_rs485")
    adapter.bus.stuck = True
    tool(words[0], adapter.spec, *words[1:]).assert_one_line(1, "SDA is held low")
