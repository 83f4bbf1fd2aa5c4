"""Files as people really write them."""

import codecs

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from bridge.config import ConfigError, load, load_text
from bridge.config.dump import as_json
from bridge.config.names import make_id
from tests.bridge.config.configs import (
    CELLAR,
    clean_environment,  # noqa: F401
    entities,
    loaded,
    problem,
    problems,
    with_devices,
    with_entities,
)

CLEAN = """\
# Größe: 5 °C
adapters:
  cellar:
    type: daubach_rs232
    port: '/dev/ttyUSB0'
    entities:
      Küche Licht: {type: switch, channel: out0, name: "Küche, links"}
devices:
  tank:
    type: pcf8591
    adapter: cellar
    address: 0x48
    entities:
      heat:
        type: sensor
        channel: ain0
        unit: "°C"
        interval: 100 ms
"""

VARIANTS = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one line in windows-1252": CLEAN.encode().replace('"°C"'.encode(), '"°C"'.encode("cp1252")),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace("  ", "\t").encode(),
    "a tab for four spaces": CLEAN.replace("    ", "\t").encode(),
    "a tab for eight spaces": CLEAN.replace(" " * 8, "\t").encode(),
    "tabs between": CLEAN.replace(": ", ":\t").replace("\n", "\t\n").encode(),
    "non-breaking spaces": CLEAN.replace(" ", "\xa0").encode(),
    "zero-width spaces": CLEAN.replace("type", "\u200btype").encode(),
    "curly quotes": CLEAN.replace(' "', " “")
    .replace('"', "”")
    .replace(" '", " ‘")
    .replace("'", "’")
    .encode(),
    "german quotes": CLEAN.replace(' "', " „").replace('"', "“").encode(),
    "one curly quote": CLEAN.replace('C"', "C”").encode(),
    "decomposed umlauts": CLEAN.replace("ü", "u\u0308").encode(),
    "document marks": f"---\n{CLEAN}...\n".encode(),
    "upper case": CLEAN.replace("pcf8591", "PCF8591")
    .replace("ain0", "AIN0")
    .replace("sensor", "Sensor")
    .encode(),
}


@pytest.fixture(params=["libyaml", "python"])
def parser(request, monkeypatch):
    if request.param == "python":
        monkeypatch.delattr(yaml, "CBaseLoader", raising=False)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_same_result_as_the_clean_file(variant, tmp_path, parser):
    path = tmp_path / "config.yaml"
    path.write_bytes(VARIANTS[variant])
    config = load(path)
    assert as_json(config) == as_json(loaded(CLEAN))
    assert config.adapters[0].entities[0].name == "Küche, links"
    assert any("Windows-1252" in warning for warning in config.warnings) == ("1252" in variant)


@pytest.mark.parametrize(
    ("line", "cause"),
    [("a: ü".encode() + b"\xfc", "mixes UTF-8"), ("a: ü".encode("cp850"), "neither UTF-8 nor")],
)
def test_a_line_whose_encoding_is_unclear_is_refused(line, cause, tmp_path):
    (tmp_path / "config.yaml").write_bytes(CELLAR.encode() + line)
    with pytest.raises(ConfigError, match=f"config.yaml:3: .*{cause}"):
        load(tmp_path / "config.yaml")


def test_tabs_that_can_be_read_in_two_ways_are_refused():
    text = with_entities().replace("    entities:", "\tentities: {}")
    assert problem(text).startswith("config.yaml:5: tabs and spaces are mixed")


@pytest.mark.parametrize("name", ["Tom’s lamp", "„Küche“ Licht", "The “big” one", "Lamp - “big”"])
def test_curly_quotes_inside_a_name_stay(name):
    assert entities(with_entities(f"a: {{type: switch, channel: out0, name: {name}}}"))["a"].name == name


def test_a_mapping_wins_over_what_it_merges_and_an_earlier_source_over_a_later():
    found = entities(
        "x-first: &first {type: switch, name: First, channel: out3}\n"
        ".second: &second {name: Second, icon: mdi:pump}\n"
        + with_entities("pump: {channel: out1, <<: [*first, *second]}")
    )
    pump = found["pump"]
    assert (pump.name, pump.bindings["channel"].name, pump.settings["icon"]) == ("First", "out1", "mdi:pump")


def test_a_merged_mistake_names_the_line_of_the_anchor_and_the_key_of_its_use():
    text = "x-a: &a {type: switch, invert: maybe}\n" + with_entities("pump: {<<: *a, channel: out0}")
    assert problem(text).startswith("config.yaml:1: adapters.cellar.entities.pump.invert: 'maybe'")


def test_a_key_given_twice_is_an_error():
    text = with_entities("pump: {type: switch, channel: out0}", "pump: {type: switch, channel: out1}")
    assert problem(text).startswith(
        "config.yaml:7: adapters.cellar.entities.pump: this key is given twice, first in line 6."
    )


def test_bare_on_off_yes_and_no_keep_their_meaning():
    found = entities(
        with_entities(
            "on: {type: switch, channel: out0, restore: on, invert: yes, name: no}",
            "no: {type: switch, channel: out1, restore: off, invert: off}",
            "1: {type: switch, channel: out2}",
        )
    )
    assert list(found) == ["on", "no", "1"]
    assert (found["on"].name, found["on"].settings["restore"], found["no"].settings["restore"]) == (
        "no",
        "on",
        "off",
    )
    assert [found[name].bindings["channel"].use.inverted for name in ("on", "no")] == [True, False]


@pytest.mark.parametrize("password", ["012345", "1e3", "no", "0x20", "1_000", "12:30", "2024-01-01", "a#b"])
def test_a_password_stays_as_typed(password):
    assert loaded(f"{CELLAR}mqtt:\n  username: u\n  password: {password}").mqtt.password.text == password


def test_a_quoted_password_is_not_tidied():
    password = " a\xa0b\t, “c” "
    assert loaded(f'{CELLAR}mqtt:\n  username: u\n  password: "{password}"').mqtt.password.text == password


def expander(address):
    return with_devices(f"hall: {{type: pcf8574, adapter: cellar, address: {address}}}")


@pytest.mark.parametrize("address", ["0x20", '"0x20"', "20h", "32", "0X20"])
def test_the_ways_to_write_an_address_agree(address):
    assert loaded(expander(address)).devices[0].address == 32


@pytest.mark.parametrize(
    ("address", "hint"),
    [
        ("020", "ambiguous"),
        ("20", "for hex, write 0x20"),
        ("0x40", "8-bit 0x40, write 0x20"),
        ("0x90", "write 0x48"),
        ("0x30", "Use 0x20 to 0x27 or 0x38 to 0x3f."),
    ],
)
def test_a_wrong_address_gets_a_hint(address, hint):
    assert hint in problem(expander(address))


def test_a_decimal_comma_works_except_inside_braces(parser):
    block = with_entities("m:", "  type: counter", "  channel: counter0", "  scale: 0,5")
    assert entities(block)["m"].settings["scale"] == 0.5
    assert problem(with_entities("m: {type: counter, scale: 0,5, channel: counter0}")) == (
        "config.yaml:6: adapters.cellar.entities.m.scale: "
        "inside {…} YAML splits a value at the comma. Write 0.5, or put it in quotes."
    )


def test_a_duration_without_a_unit_is_refused_with_an_example():
    assert "20ms" in problem(with_entities("a: {type: binary_sensor, channel: in0, interval: 5}"))


@pytest.mark.parametrize(
    ("key", "entity_id", "name"),
    [
        ("Küche Licht", "kuche_licht", "Küche Licht"),
        ("Straße (Süd)", "strasse_sud", "Straße (Süd)"),
        ("tank_level", "tank_level", "Tank level"),
        ("pump-2", "pump-2", "Pump-2"),
        ("out0", "out0", "OUT0"),
        ("a/b + #{{ c }}", "a_b_c", "a/b + #{{ c }}"),
        ("💡 Licht", "licht", "💡 Licht"),
        ("Кухня", "id_bc0a658c", "Кухня"),
        ("厨房 2", "2_9f5c96e4", "厨房 2"),
    ],
)
def test_a_name_becomes_an_id_and_stays_the_display_name(key, entity_id, name):
    assert entities(with_entities(f'"{key}": {{type: switch, channel: out0}}'))[entity_id].name == name


@given(st.text(min_size=1))
def test_every_name_gets_an_id_that_is_its_own_id(name):
    made = make_id(name)
    assert made
    assert set(made) <= set("abcdefghijklmnopqrstuvwxyz0123456789_-")
    assert make_id(made) == made


def test_two_names_with_one_id_are_an_error():
    text = with_entities("Küche: {type: switch, channel: out0}", "kuche: {type: switch, channel: out1}")
    assert "the id kuche is already that of 'Küche' in line 6" in problem(text)


BOMB = "x-0: &a0 [a, a]\n" + "".join(
    f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}, *a{n}]\n" for n in range(20)
)
CHAIN = "x-0: &a0 [a]\n" + "".join(f"x-{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(100))
OVER_A_LIMIT = {
    "size": ("#" * (1024 * 1024 + 1), "1 MiB"),
    "depth": ("x-a: " + "[" * 500_000, "nested too deep"),
    "depth through aliases": (CHAIN, "nested too deep"),
    "aliases": (BOMB, "over the limit"),
    "aliases of long text": (f"x-a: &a {'a' * 500_000}\nx-b: [{'*a,' * 1000}]", "over the limit"),
    "nodes": ("adapters:\n" + "".join(f"  a{n}: {{}}\n" for n in range(3001)), "3,000 adapters"),
    "mistakes": ("".join(f"key{n}: 1\n" for n in range(5000)), "stopped after 500"),
}


@pytest.mark.parametrize("limit", OVER_A_LIMIT)
def test_a_file_past_a_limit_is_refused(limit, tmp_path):
    text, cause = OVER_A_LIMIT[limit]
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(ConfigError) as caught:
        load(tmp_path / "config.yaml")
    assert cause in caught.value.problems[-1]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('a: 1\nb: "open\nc: 2\n', 2, "never closed"),
        ("a: 1\nb: {c: 1\nd: 2\n", 2, "{ is not closed"),
        ("a: 1\nb: c: d\n", 2, "colon is out of place"),
        ("a: 1\nb:c\nd: 2\n", 2, "colon is missing"),
        ("a:\n    b: 1\n  c: 2\n", 3, "indentation"),
        ("a: 1\nunit: %\n", 2, "in quotes"),
        ('a: "C:\\data"\n', 1, "backslash"),
        ("a: 1\n---\nb: 2\n", 3, "second document"),
        ("a: 1\nb: \x07\n", 2, "control character"),
        ("```yaml\na: 1\n```\n", 1, "Markdown"),
        ("- a\n", 1, "found a list"),
        ("", 1, "no adapter"),
        ("adapters: &a {b: *a}\n", 1, "no anchor"),
        ("adapters: !include other.yaml\n", 1, "only !secret and !env"),
        ("adapters: !!python/object/apply:os.getcwd []\n", 1, "takes no tag"),
    ],
)
def test_broken_yaml_names_the_line_and_the_cause(text, line, cause, parser):
    found = problem(text)
    assert found.startswith(f"config.yaml:{line}: ")
    assert cause in found


def test_a_template_without_quotes_is_explained():
    assert "in quotes" in problems(with_entities("a: {type: switch, channel: out0, name: {{ x }}}"))[0]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"nowhere\.yaml: cannot read the file"):
        load(tmp_path / "nowhere.yaml")


PIECES = [*"{}[],:&*!|>'\"“”#-?%\t\n \xa0\\\ufeff", "<<", "null", "!env ", "entities: ", "bus: ", "&a ", "*a"]


@given(
    st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 12), st.sampled_from(PIECES)), max_size=4)
)
def test_a_damaged_file_loads_or_is_refused_in_single_lines(edits):
    text = CLEAN
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        assert as_json(load_text(text, "config.yaml"))
    except ConfigError as error:
        assert error.problems
        assert all(line.startswith("config.yaml:") and "\n" not in line for line in error.problems)


@given(data=st.binary())
def test_arbitrary_bytes_are_refused(data, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "arbitrary.yaml"
    path.write_bytes(data)
    with pytest.raises(ConfigError):
        load(path)
