"""Keeping values from `!secret`, `!env` and `_FILE` out of what the browser is sent."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from adapters.options import quote
from bridge.config.model import Config
from bridge.config.names import make_id
from bridge.config.tree import Hidden

MASK = "***"
SHORT = 4
"""A shorter value is masked only as a whole word, or a secret `1` would blot out every number."""


def mask(text: str) -> str:
    pattern = _pattern(frozenset(Hidden.ever_read))
    return pattern.sub(MASK, text) if pattern else text


def mask_all(value: Any) -> Any:
    """Every text in lists and mappings, but not their keys."""
    if isinstance(value, Mapping):
        return {key: mask_all(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [mask_all(item) for item in value]
    return mask(value) if isinstance(value, str) else value


def secret_numbers(config: Config) -> dict[str, object]:
    """The entities' numeric options that come from secrets. Masking cannot hide them in a state."""
    settings = {
        (node.id, entity.id): entity.settings
        for node in [*config.adapters, *config.devices]
        for entity in node.entities
    }
    numbers = {}
    for path in config.hidden:
        if len(path) >= 5 and path[2] == "entities":
            value = settings[make_id(str(path[1])), make_id(str(path[3]))].get(str(path[4]))
            if not isinstance(value, str | bool | None):
                numbers[".".join(map(str, path))] = value
    return numbers


@lru_cache(maxsize=1)
def _pattern(secrets: frozenset[str]) -> re.Pattern[str] | None:
    spellings = {spelling for secret in secrets if secret.strip() for spelling in _spellings(secret.strip())}
    choices = [
        re.escape(text) if len(text) >= SHORT else rf"(?<![\w.:]){re.escape(text)}(?![\w:]|\.\w)"
        for text in sorted(spellings, key=len, reverse=True)
    ]
    return re.compile("|".join(choices), re.IGNORECASE) if choices else None


def _spellings(secret: str) -> set[str]:
    """As it is, as a name would have it, and as messages quote it."""
    quoted = quote(secret)
    shortened = quoted[1:-3] if quoted.endswith("...") else quoted[1:-1]
    return {secret, unicodedata.normalize("NFC", secret), repr(secret)[1:-1], shortened}
