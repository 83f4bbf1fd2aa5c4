"""Changing single keys of a file's text."""

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.web.editing import CannotEdit, Change, apply_changes, written_tree
from tests.bridge.config.configs import example_files

FILE = """\
# Our house
mqtt: {host: broker.local, password: !secret mqtt}  # the Pi
devices:
  Küche:  # 🍳
    type: pcf8574
    entities:
      lamp: {type: light, channel: p0}  # above the table
      door:
        type: binary_sensor   # reed
        channel: p1
        # invert: true

  # The cellar
  cellar:
    type: pcf8574
    entities: {}  # none yet
  attic:
    entities:
      fan: {type: switch}
# The end
"""
BELL = {"type": "event", "channel": "p2"}
BELL_LINE = "      bell: {type: event, channel: p2}\n"
LAMP_LINE = "      lamp: {type: light, channel: p0}  # above the table\n"


def changed(text, path, value, **options):
    return apply_changes(text, [Change(path.split("."), value, **options)])


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        ("mqtt.host", "pi", "broker.local", "pi"),
        ("mqtt.host", None, "host: broker.local, ", ""),
        ("mqtt.password", None, ", password: !secret mqtt", ""),
        ("mqtt.username", ["!env USER"], "mqtt}", "mqtt, username: !env USER}"),
        ("mqtt.tls.verify", "false", "mqtt}", "mqtt, tls: {verify: false}}"),
        ("devices.kuche.entities.lamp.name", "a, b: #c", "p0}", 'p0, name: "a, b: #c"}'),
        ("devices.kuche.entities.door.type", "event", "binary_sensor", "event"),
        ("devices.kuche.entities.door.debounce", "5ms", "p1\n", "p1\n        debounce: 5ms\n"),
        ("devices.kuche.entities.bell", BELL, "true\n", f"true\n{BELL_LINE}"),
        ("devices.kuche.entities.lamp", None, LAMP_LINE, ""),
        ("devices.cellar.entities.bell", BELL, " {}  # none yet\n", f"  # none yet\n{BELL_LINE}"),
        ("devices.attic.entities.fan", None, "\n      fan: {type: switch}", " {}"),
        ("devices.shed", {"type": "lm75"}, "# The end", "  shed:\n    type: lm75\n# The end"),
        ("web.edit", "true", "# The end", "\nweb:\n  edit: true\n# The end"),
        ("devices.attic.name", None, "", ""),
    ],
)  # fmt: skip
def test_nothing_but_the_key_changes(path, value, old, new, newline):
    expected = FILE.replace(old, new, 1).replace("\n", newline)
    assert changed(FILE.replace("\n", newline), path, value) == expected


@pytest.mark.parametrize("text", ["", "# Mine", "---\n", "mqtt:\n", "mqtt:   # later\n", "mqtt: ~\n", "{}"])
def test_a_file_with_nothing_in_it_takes_a_key(text):
    after = changed(text, "mqtt.host", "pi")
    assert yaml.safe_load(after) == {"mqtt": {"host": "pi"}}
    assert text.partition("#")[2] in after


@pytest.mark.parametrize(
    ("text", "path", "value"),
    [
        ("a: &both {x: 1}\nb: *both\n", "a.x", "2"),
        ("a: &both {x: 1}\nb: *both\n", "b.y", "2"),
        ("a: &base {x: 1}\nb: {<<: *base}\n", "b.x", None),
        ("a:\n\tx: 1\n", "a.x", "2"),
        ("a: [", "a", "2"),
        ("- a\n", "a", "2"),
        ("a: {x: 1}\n", "a.x", ["1, y: 2"]),
        ("a: {x: 1}\n", "a.x", ["[1"]),
    ],
)
def test_what_would_change_more_or_less_than_was_asked_is_refused(text, path, value):
    with pytest.raises(CannotEdit):
        changed(text, path, value)


def test_a_new_name_does_not_replace_an_old_one():
    with pytest.raises(CannotEdit, match="Küche is taken"):
        changed(FILE, "devices.kuche", {"type": "lm75"}, new=True)


@pytest.mark.parametrize("given", [None, {}, {"path": []}, {"path": [1]}, {"path": ["a"], "value": 1}])
def test_a_malformed_change_is_refused(given):
    with pytest.raises(CannotEdit):
        Change.of(given)


def test_forms_get_secrets_by_their_names():
    tree = written_tree(FILE)
    assert tree["mqtt"] == {"host": "broker.local", "password": ["!secret mqtt"]}
    assert list(tree["devices"]) == ["kuche", "cellar", "attic"]


@settings(max_examples=60)
@given(st.text("a1 :#,-'\"!&*{}[]%\\é~", min_size=1, max_size=6))
def test_any_text_stays_text(text):
    after = yaml.load(changed("a: {b: c}\n", "a.b", text), yaml.BaseLoader)
    assert after == {"a": {"b": text}}


def test_every_example_takes_another_adapter_and_keeps_its_lines():
    for file in example_files():
        text = file.read_text(encoding="utf-8")
        lines = iter(changed(text, "adapters.more", {"type": "horter_usb"}).splitlines())
        assert all(line in lines for line in text.splitlines()), file
