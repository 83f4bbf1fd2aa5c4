# ruff: noqa: F811
"""What all tools share, and those that work on a bus. The layouts are those in i2c-tools' source."""

import os
import re
import shlex
from pathlib import Path

import pytest
import serial

import adapters
from adapters.catalogue import TYPES
from bridge.cli import TOOLS
from tests.adapters.rig import Memory
from tests.bridge.cli.toolbench import WIRED, Terminal, plug, tool  # noqa: F401

GRID = [
    "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f",
    "00:                         -- -- -- -- -- -- -- -- ",
    "10: -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- ",
    "20: 20 -- -- -- -- -- -- -- -- -- 2a -- -- -- -- -- ",
    "30: -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- ",
    "40: -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- ",
    "50: 50 -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- ",
    "60: -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- ",
    "70: -- -- -- -- -- -- -- --                         ",
]


def configure(folder, adapter, devices=""):
    path = folder / "config.yaml"
    kind, *options = adapter.spec.split(",")
    keys = ", ".join(option.replace("=", ": ") for option in options)
    path.write_text(f"adapters:\n  Cellar: {{type: {kind}, {keys}}}\ndevices:\n  {devices}\n")
    return path


@pytest.mark.parametrize("name", TOOLS)
def test_the_simulated_example_in_each_help_runs(tool, name):
    examples = re.findall(r"(?m)^  i2c2mqtt (.*--simulate.*)", tool(name, "--help").out)
    assert examples
    for example in examples:
        result = tool(*shlex.split(example), "--json")
        assert result.status == 0, result.err
        assert result.out.startswith("{")


def test_the_manual_names_every_tool():
    text = (Path(__file__).parents[3] / "docs/tools.md").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^## `(\w+)`", text) == list(TOOLS)


@pytest.mark.parametrize("kind", TYPES)
def test_every_type_can_be_simulated_without_a_port(tool, kind):
    assert tool("scan", "--simulate", kind, "--json").json["addresses"][:2] == ["0x18", "0x20"]


def test_a_simulation_has_the_files_chips_and_leaves_its_port_alone(tool, plug, tmp_path):
    adapter = plug("horter_usb")
    path = configure(tmp_path, adapter, "air: {type: lm75, adapter: cellar, address: 0x49}")
    chips = tool("scan", "--simulate", "-c", path, "cellar", "--json").json["chips"]
    assert chips["0x49"] == ["lm75"]
    assert not adapter.port.requests


@pytest.mark.parametrize("kind", WIRED)
def test_scan_prints_the_grid_and_writes_no_data(tool, plug, kind):
    adapter = plug(kind)
    adapter.chip(0x20, "pcf8574")
    adapter.bus.attach(0x2A, Memory())
    adapter.eeprom()
    status, out, err = tool("scan", adapter.spec)
    assert (status, err, out.splitlines()[:9]) == (0, "", GRID)
    assert re.search(r"0x20: .*pcf8574.*\n0x2a: no chip.*\n0x50: 24cxx", out)
    assert not adapter.bus.written


def test_a_scan_in_which_everything_answers_is_the_hardwares_fault(tool, plug):
    adapter = plug("daubach_rs232")
    adapter.bus.stuck = True
    tool("scan", adapter.spec).assert_one_line(1, "SDA is stuck")


@pytest.mark.parametrize("kind", WIRED)
def test_transfer_writes_and_prints_a_line_for_each_read(tool, plug, kind):
    adapter = plug(kind)
    adapter.bus.attach(0x50, memory := Memory())
    assert tool("transfer", adapter.spec, "w3@0x50", "0x20", "0xde", "0xad") == (0, "", "")
    assert memory.cells[0x20:0x22] == b"\xde\xad"
    assert tool("transfer", adapter.spec, "w1@0x50 0x0f r2 r1").out == "0x0f 0x10\n0x11\n"
    assert tool("transfer", adapter.spec, "--json", "w1@0x50 1 r1 r1").json["reads"] == [[1], [2]]


@pytest.mark.parametrize(
    ("last", "cause"),
    [("r129", "at most 128"), ("r1@0xa0", "write 0x50"), ("r1@0x03", "--all"), ("w2 1", "1 of its 2")],
)
def test_a_mistake_in_the_last_message_keeps_the_first_from_the_bus(tool, plug, last, cause):
    adapter = plug("coptonix_rs485")
    adapter.bus.attach(0x50, Memory())
    tool("transfer", adapter.spec, "w2@0x50 0 1", last).assert_one_line(2, cause)
    assert not adapter.bus.written


def test_transfer_reaches_ten_bit_and_reserved_addresses(tool, plug):
    adapter = plug("horter_usb")
    adapter.bus.attach(0x2A5, Memory())
    adapter.bus.attach(0x03, Memory())
    assert tool("transfer", adapter.spec, "-a", "w1@0x2a5 7 r1 r1@3").out == "0x07\n0x00\n"
    tool("transfer", adapter.spec, "r1@0x51").assert_one_line(1, "no chip answers at 0x51")


@pytest.mark.parametrize("kind", WIRED)
def test_dump_prints_as_i2cdump(tool, plug, kind):
    adapter = plug(kind)
    adapter.bus.attach(0x50, Memory())
    lines = tool("dump", adapter.spec, "0x50").out.splitlines()
    assert len(lines) == 17
    assert [lines[row] for row in (0, 1, 8, 16)] == [
        "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef",
        "00: 00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f    .???????????????",
        "70: 70 71 72 73 74 75 76 77 78 79 7a 7b 7c 7d 7e 7f    pqrstuvwxyz{|}~?",
        "f0: f0 f1 f2 f3 f4 f5 f6 f7 f8 f9 fa fb fc fd fe ff    ???????????????.",
    ]


def test_dump_shows_words_ranges_and_refused_registers(tool, plug):
    adapter = plug("coptonix_lan")
    adapter.bus.attach(0x50, Memory())
    adapter.chip(0x40, "pca9685")  # it refuses the registers from 0x46 on
    assert tool("dump", adapter.spec, "0x50", "-w", "-r", "9-10").out.splitlines() == [
        "     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f",
        "08:      0a09 0b0a" + 26 * " ",
    ]
    assert tool("dump", adapter.spec, "0x40", "-r", "0x45-0x46", "--json").json["data"] == [0x10, None]
    assert " 10 XX " in tool("dump", adapter.spec, "0x40", "-r", "0x45-0x46").out
    assert tool("dump", adapter.spec, "0x40", "-r", "0x50-0x51").status == 1
    tool("dump", adapter.spec, "0x41").assert_one_line(1, "no chip answers at 0x41")


def test_dump_asks_before_it_may_switch_an_expander(tool, plug, tmp_path):
    adapter = plug("coptonix_lan")
    adapter.chip(0x20, "pcf8574")
    adapter.chip(0x21, "mcp23017")
    path = configure(tmp_path, adapter, "io: {type: mcp23017, adapter: cellar, address: 0x21}")
    tool("dump", adapter.spec, "0x20").assert_one_line(2, "--yes")
    assert tool("dump", adapter.spec, "0x20", answer="\n").status == 1
    assert not adapter.bus.written
    assert tool("dump", "-c", path, "cellar", "0x21", "-r", "0-1", "--json").json["data"] == [255, 255]
    assert tool("dump", adapter.spec, "0x20", "-r", "5-5", "--json", answer="y\n").json["data"] == [5]


@pytest.mark.parametrize("kind", WIRED)
def test_an_eeprom_image_is_written_and_read_back(tool, plug, tmp_path, kind):
    adapter = plug(kind)
    chip = adapter.eeprom("24c32")
    image, copy = tmp_path / "image", tmp_path / "copy"
    image.write_bytes(bytes(range(70)))
    call = ("eeprom", adapter.spec, "0x50", "24C32", "--offset", "0x110", "--json")
    assert tool(*call, "--write", image).json["written"] == 70
    assert chip.memory[0x10F:0x157] == b"\xff" + bytes(range(70)) + b"\xff"
    assert tool(*call, "--write", image).json == {"offset": 0x110, "written": 0, "verified": 70}
    assert tool(*call, "--read", copy, "--count", 70).json["read"] == 70
    assert copy.read_bytes() == image.read_bytes()


def test_a_protected_eeprom_fails_the_verification(tool, plug):
    adapter = plug("coptonix_lan")
    adapter.eeprom().write_protected = True
    tool("eeprom", adapter.spec, "0x50", "24c02", "--data", "de ad").assert_one_line(1, "WP pin")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("0x20 24c02", "0x50 to 0x57"),
        ("0x50 24c02 --offset 255 --data dead", "do not fit"),
        ("0x50 24c02 --offset 256", "ends at offset 0xff"),
        ("0x50 24c02 --write {}/none", "cannot read"),
        ("0x50 24c02 --write {}/huge", "more than 65536"),
        ("0x50 24c02 --write {}/empty", "no bytes"),
        ("0x50 24c02 --read {}/no/folder", "cannot write"),
        ("0x50 24c02 --data 01 --count 1", "only for reading"),
    ],
)
def test_a_wrong_eeprom_call_writes_nothing(tool, plug, tmp_path, words, cause):
    adapter = plug("coptonix_lan")
    adapter.eeprom()
    (tmp_path / "huge").write_bytes(bytes(65537))
    (tmp_path / "empty").touch()
    tool("eeprom", adapter.spec, *words.format(tmp_path).split()).assert_one_line(2, cause)
    assert not adapter.bus.written


def test_no_tool_rewrites_the_pclinks_clock_unasked(tool, plug, tmp_path):
    adapter = plug("pclink_smart_io")
    for words in (["scan", adapter.spec], ["scan", "-c", configure(tmp_path, adapter), "Cellar"]):
        assert tool(*words).status == 0
    with adapters.connect(adapter.spec):
        pass
    assert tool("info", f"{adapter.spec},frequency=400kHz", "--json").json["frequency"] == 50_000
    assert adapter.firmware.eeprom_writes == 0
    assert tool("scan", f"{adapter.spec},frequency=100kHz").status == 0
    assert (adapter.firmware.frequency, adapter.firmware.eeprom_writes) == (100_000, 1)


@pytest.mark.parametrize("kind", ["horter_usb", "coptonix_rs485", "coptonix_lan"])
def test_tools_work_at_the_clock_that_the_adapter_holds(tool, plug, kind):
    adapter = plug(kind)
    with adapters.connect(adapter.spec) as driver:
        driver.set_frequency(20_000)
        driver.release = lambda: None
    clocks = []
    adapter.bus.on_change = lambda: clocks.append(adapter.firmware.frequency)
    assert tool("transfer", adapter.spec, "r1@0x50").status == 1
    assert {round(clock) for clock in clocks} == {20_000}
    assert re.search(r"frequency: +20kHz", tool("info", adapter.spec).out)


def test_info_shows_what_the_adapter_holds(tool, plug):
    horter, daubach, lan = plug("horter_usb"), plug("daubach_rs232", outputs=8), plug("coptonix_lan")
    assert tool("info", f"{horter.spec},pullups=off", "--json").json["pullups"] is True
    info = tool("info", daubach.spec, "--json").json
    assert (info["outputs"], info["firmware"], info["frequency"]) == (8, "3.1", None)
    lan.firmware.mode, lan.firmware.slave_address = 2, 0x84
    info = tool("info", lan.spec, "--json").json
    assert (info["mode"], info["slave_address"], info["ip"]) == ("slave", "0x42", "192.168.1.100")


def test_a_running_daubach_keeps_its_outputs(tool, plug):
    adapter = plug("daubach_rs232")
    with adapters.connect(adapter.spec) as driver:
        driver.set_outputs(0b0101)
        driver.ping()
        driver.release = lambda: None
    before = list(adapter.firmware.history)
    assert [tool(name, adapter.spec).status for name in ("info", "scan", "init", "counters")] == [0] * 4
    assert list(adapter.firmware.history) == before


def test_a_port_that_cannot_be_had_gets_one_line(tool, plug, tmp_path, monkeypatch):
    tool("info", f"horter_usb:{tmp_path}/gone").assert_one_line(1, "does not exist")
    adapter = plug("horter_usb")
    with serial.Serial(str(adapter.port.path), exclusive=True):
        tool("monitor", f"daubach_rs232:{adapter.port.path}").assert_one_line(1, "already running")

    def deny(*_):  # root may open anything, so the file's mode would not do
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        result = tool("scan", adapter.spec)
    result.assert_one_line(1, "dialout")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("scan cellar", "a name with -c FILE"),
        ("scan horter_usb", "needs port"),
        ("scan horter_usb,frequency=9MHz", "out of range"),
        ("scan coptonix_lan,mode=slave", "cannot address chips"),
        ("lines daubach_rs232", "of type horter_usb"),
        ("counters pclink_smart_io --clear", "only a Daubach"),
    ],
)
def test_a_wrong_adapter_is_a_wrong_call(tool, call, cause):
    tool(*call.split(), *["--simulate"] * (cause != "needs port")).assert_one_line(2, cause)


def test_an_unknown_name_gets_a_suggestion(tool, plug, tmp_path):
    path = configure(tmp_path, plug("horter_usb"))
    tool("scan", "-c", path, "celar").assert_one_line(2, "Did you mean cellar?")


def test_progress_goes_to_a_terminals_stderr_only(tool, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TERM", "xterm")
        patch.setattr("sys.stderr", screen := Terminal())
        result = tool("scan", "--simulate", "linux_i2c", "--json")
    assert "0x50" in result.json["addresses"]
    assert re.search("Scanning.*100%", screen.getvalue())
