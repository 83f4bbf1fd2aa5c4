"""Small configurations for the tests of the loader."""

import os
import re
import textwrap
from pathlib import Path

import pytest

from bridge.config import ConfigError, load_text

ROOT = Path(__file__).parents[3]
CELLAR = "adapters:\n  cellar: {type: daubach_rs232, port: /dev/ttyUSB0, entities: {}}\n"


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    for name in list(os.environ):
        if name.startswith("I2C2MQTT_") or name in ("STATE_DIRECTORY", "XDG_STATE_HOME"):
            monkeypatch.delenv(name)


def loaded(text, name="config.yaml"):
    return load_text(textwrap.dedent(text), str(name))


def problems(text, name="config.yaml"):
    with pytest.raises(ConfigError) as caught:
        loaded(text, name)
    return caught.value.problems


def problem(text, name="config.yaml"):
    found = problems(text, name)
    assert len(found) == 1, found
    return found[0]


def _lines(lines, indent):
    return "".join(f"{' ' * indent}{line}\n" for line in lines)


def with_adapters(*lines):
    """The first adapter is in line 2."""
    return "adapters:\n" + _lines(lines, 2)


def with_devices(*lines):
    """The first device is in line 4."""
    return CELLAR + "devices:\n" + _lines(lines, 2)


def with_entities(*lines):
    """On a Daubach adapter named cellar. The first entity is in line 6."""
    head = "adapters:\n  cellar:\n    type: daubach_rs232\n    port: /dev/ttyUSB0\n    entities:\n"
    return head + _lines(lines, 6)


def entities(text):
    return {entity.id: entity for entity in loaded(text).adapters[0].entities}


def is_compose(text):
    return re.search(r"(?m)^services:", text) is not None


def example_files():
    """Every YAML file in examples/ that is not for another program and not a file of secrets."""
    paths = sorted((ROOT / "examples").rglob("*.y*ml"))
    return [
        path
        for path in paths
        if "secrets" not in path.name and not is_compose(path.read_text(encoding="utf-8"))
    ]
