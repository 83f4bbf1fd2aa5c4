"""Options compiled into validators that find every mistake and explain it."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import voluptuous as vol

from adapters.options import Options, suggest

Validator = Callable[[Any], Any]


class Form:
    """Options, compiled once. Each is validated alone, so that the valid ones can be checked further."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.validators = {str(key): compiled(rule) for key, rule in options.items()}
        self.required = {str(key): missing(key) for key in options if isinstance(key, vol.Required)}
        self.defaults = {
            str(key): self.validators[str(key)](key.default())
            for key in options
            if key.default is not vol.UNDEFINED
        }


def compiled(rule: Any) -> Validator:
    """A rule is a validator, a list of one rule, or a mapping to rules from options or from a name's rule."""
    if isinstance(rule, list):
        return _list_of(compiled(rule[0]))
    if isinstance(rule, Mapping):
        return _mapping_of(rule)
    return vol.Schema(rule)


def missing(key: vol.Marker) -> str:
    return f"is missing. Add it. {key.description or ''}".rstrip()


def each_error(invalid: vol.Invalid) -> list[vol.Invalid]:
    return invalid.errors if isinstance(invalid, vol.MultipleInvalid) else [invalid]


def _list_of(validator: Validator) -> Validator:
    """Voluptuous's own stops at the first item that is wrong inside."""
    by_position = vol.Schema({int: validator})

    def validate(value: object) -> list[Any]:
        if not isinstance(value, list):
            raise vol.Invalid("expected a list. Put it in [ ], or begin each item with a dash.")
        return list(by_position(dict(enumerate(value))).values())

    return validate


def _mapping_of(rules: Options) -> Validator:
    known = [str(key) for key in rules if isinstance(key, vol.Marker)]

    def unknown(key: str) -> NoReturn:
        raise vol.Invalid(f"unknown key. {suggest(key, known)}")

    inner = {key: compiled(rule) for key, rule in rules.items()}
    schema = vol.Schema({**inner, unknown: object} if len(known) == len(rules) else inner)

    def validate(value: object) -> Any:
        if not isinstance(value, dict):
            raise vol.Invalid("expected keys with values. Write it like {key: value}.")
        try:
            checked = schema(value)
        except vol.MultipleInvalid as invalid:
            raise vol.MultipleInvalid(list(map(_reworded, invalid.errors))) from None
        return {key: checked[key] for key in known if key in checked} | checked  # defaults come in any order

    return validate


def _reworded(error: vol.Invalid) -> vol.Invalid:
    key = error.path[-1]
    return vol.Invalid(missing(key), error.path) if isinstance(key, vol.Required) else error
