"""The JSON Schema for editors."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator

from bridge.config.json_schema import json_schema
from tests.bridge.config.configs import example_files, with_devices, with_entities


class EditorLoader(yaml.SafeLoader):
    """Reads tags as an editor does that has been told of them."""


for tag in ("!secret", "!env"):
    EditorLoader.add_constructor(tag, EditorLoader.construct_scalar)


@pytest.fixture(scope="module")
def complaints():
    schema = json.loads(json.dumps(json_schema()))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    return lambda text: [error.message for error in validator.iter_errors(yaml.load(text, EditorLoader))]


def test_every_example_fits_the_schema(complaints):
    found = {path.name: complaints(path.read_text(encoding="utf-8")) for path in example_files()}
    assert found
    assert found == {name: [] for name in found}


def test_the_schema_allows_anchors_bare_words_and_any_case(complaints):
    assert not complaints("x-a: 1\n" + with_entities("a: {type: Switch, channel: OUT0, restore: on}"))


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (with_entities("a: {type: switch, channel: out0, debounce: 1s}"), "debounce"),
        (with_entities("a: {type: switch}"), "channel"),
        (with_entities("a: {type: swich}"), "swich"),
        (with_devices("a: {type: PCF8574, adapter: cellar}"), "address"),
        (with_devices() + "mqtt: {port: 70000}", "70000"),
    ],
)
def test_the_schema_finds_a_mistake(text, word, complaints):
    (complaint,) = complaints(text)
    assert word in complaint
