"""Changing single keys of a YAML file in its text, so that all else stays as it was, to the byte."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import yaml

from bridge.config.names import make_id
from bridge.config.reader import read_yaml
from bridge.config.report import ConfigError, Report
from bridge.config.tree import Block, Hidden, Items, Value

STEP = 2
DEEPEST = 8
WIDEST_LINE = 110
AS_TEXT = "Make this change in the file's text."

Written = str | list[str] | dict[str, "Written"]
"""Text, a mapping, or `[yaml]`: one line of YAML such as `!secret name` or `[1, 2]`, to be taken as it is."""


class CannotEdit(Exception):
    pass


class Change(NamedTuple):
    path: list[str]
    value: Written | None
    """None removes the key."""
    new: bool = False
    """Whether the key must not be there yet."""

    @classmethod
    def of(cls, given: Any) -> "Change":
        path = given.get("path") if isinstance(given, dict) else None
        if not (
            isinstance(path, list) and 0 < len(path) <= DEEPEST and all(isinstance(k, str) for k in path)
        ):
            raise CannotEdit("each change needs a path, which is a list of keys.")
        if given.get("value") is not None:
            _require_written(given["value"], DEEPEST)
        return cls(path, given.get("value"), bool(given.get("new")))


def _require_written(value: object, levels: int) -> None:
    if isinstance(value, dict) and levels:
        for item in value.values():
            _require_written(item, levels - 1)
    elif isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        if not value[0].isprintable():
            raise CannotEdit("write a list or a mapping on one line, with [ ] or { }.")
    elif not isinstance(value, str):
        raise CannotEdit("a value must be text, a mapping, or one line of YAML in a list.")


def written_tree(text: str) -> Written:
    """The file's values, with aliases written out and secrets by their names. Nodes stand under their ids."""
    tree = _written(_tree(text))
    assert isinstance(tree, dict)
    for section in ("adapters", "devices"):
        for node in _key_by_id(tree, section).values():
            if isinstance(node, dict):
                _key_by_id(node, "entities")
    return tree


def _key_by_id(parent: dict[str, Written], key: str) -> dict[str, Written]:
    if not isinstance(children := parent.get(key), dict):
        return {}
    parent[key] = by_id = {make_id(name): child for name, child in children.items()}
    return by_id


def _written(value: Value) -> Written:
    if isinstance(value, Block):
        return {key: _written(item) for key, item in value.items()}
    if isinstance(value, Items):
        return [f"[{', '.join(_flow(_written(item)) for item in value)}]"]
    if isinstance(value, Hidden):
        return [value.source]
    return value if isinstance(value, str) else ["null"]


def _tree(text: str) -> Block:
    """No secret is looked up."""
    report = Report("line")
    try:
        tree = read_yaml(text, report, lambda tag, name: Hidden("", f"{tag} {name}"))
    except ConfigError as error:
        raise CannotEdit(f"{error.problems[0].replace(':', ' ', 1)}") from None
    if not isinstance(tree, Block | None):
        raise CannotEdit(f"the file does not hold keys with values. {AS_TEXT}")
    return tree or Block()


def apply_changes(text: str, changes: Sequence[Change]) -> str:
    """Raises `CannotEdit` unless the new text means exactly the old one with these changes."""
    newline = "\r\n" if "\r\n" in text else "\n"
    text = text.replace("\r\n", "\n")
    text += "\n" if text and not text.endswith("\n") else ""
    expected = _written(_tree(text))
    for change in changes:
        path = _note(expected, change)
        text = _edit(text, path, change.value)
    with suppress(CannotEdit):
        if _written(_tree(text)) == expected:
            return text.replace("\n", newline)
    raise CannotEdit(f"this part of the file is shared through an alias, or laid out unusually. {AS_TEXT}")


def _note(tree: Any, change: Change) -> list[str]:
    """Make the change in a tree. Returns its path with the keys as the file spells them."""
    path: list[str] = []
    for key in change.path:
        if path:
            if not isinstance(tree.get(path[-1]), dict):
                tree[path[-1]] = {}
            tree = tree[path[-1]]
        is_id = len(path) in (1, 3) and path[0] in ("adapters", "devices")
        path.append(next((name for name in tree if is_id and make_id(name) == key), key))
    if change.new and path[-1] in tree:
        raise CannotEdit(f"the name {path[-1]} is taken. Choose another.")
    if change.value is None:
        tree.pop(path[-1], None)
    else:
        try:
            meant = _tree(f"value: {{value: {_flow(change.value)}}}")["value"]
        except CannotEdit as error:
            raise CannotEdit(f"{path[-1]}: {str(error).partition(': ')[2]}") from None
        if not isinstance(meant, Block) or len(meant) != 1:
            raise CannotEdit(f"{path[-1]}: put a list in [ ] and a mapping in {{ }}.")
        tree[path[-1]] = _written(meant["value"])
    return path


class _Entry(NamedTuple):
    """A key and its value, by their places in the text."""

    start: int
    after_key: int
    value: "_Span"


class _Span(NamedTuple):
    start: int
    end: int
    """After its last character, so without any comment that follows."""
    entries: dict[str, _Entry] | None = None
    """None unless it is a mapping."""
    flow: bool = False


def _spans(text: str) -> _Span | None:
    events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))

    def read(event: Any) -> _Span:
        start, end = event.start_mark.index, event.end_mark.index
        if not isinstance(event, yaml.CollectionStartEvent):
            return _Span(start, start + len(text[start:end].rstrip()))
        entries: dict[str, _Entry] | None = {} if isinstance(event, yaml.MappingStartEvent) else None
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            last = key = read(inner)
            if entries is not None:
                last = read(next(events))
                entries[getattr(inner, "value", "")] = _Entry(key.start, key.end, last)
            end = last.end
        flow = bool(event.flow_style)
        return _Span(start, inner.end_mark.index if flow else end, entries, flow)  # type: ignore[union-attr]

    try:
        first = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
        return read(first) if first else None
    except yaml.YAMLError:
        raise CannotEdit(f"the file has tabs or quotes that YAML does not know. {AS_TEXT}") from None


def _edit(text: str, path: list[str], value: Written | None) -> str:
    mapping, owner, inside_flow = _spans(text), None, False
    if not mapping or mapping.entries is None:
        return text if value is None else text + _entry_lines(path[0], _nested(path[1:], value), 0, path[:1])
    for depth, key in enumerate(path, 1):
        assert mapping.entries is not None
        inside_flow |= mapping.flow
        entry, here, rest = mapping.entries.get(key), path[:depth], path[depth:]
        if entry and rest and entry.value.entries:
            mapping, owner = entry.value, entry
        elif value is not None:
            value = _nested(rest, value)
            if entry:
                return _replace(text, entry, value, here, inside_flow)
            return _append(text, mapping, value, here)
        elif not entry or rest:
            break
        elif len(mapping.entries or ()) == 1 and owner and not mapping.flow:  # without {} it would mean null
            return _replace(_remove(text, mapping, entry), _emptied(text, owner), {}, here[:-1], False)
        else:
            return _remove(text, mapping, entry)
    return text


def _emptied(text: str, entry: _Entry) -> _Entry:
    after_colon = text.index(":", entry.after_key) + 1
    return entry._replace(value=_Span(after_colon, after_colon))


def _nested(path: list[str], value: Written) -> Written:
    return {path[0]: _nested(path[1:], value)} if path else value


def _replace(text: str, entry: _Entry, value: Written, path: list[str], inside_flow: bool) -> str:
    old = entry.value
    head, column = text[: text.index(":", entry.after_key) + 1], _column(text, entry.start)
    if inside_flow or _fits_a_line(value, column, path):
        same_line = old.start < old.end and "\n" not in text[entry.after_key : old.start]
        return (text[: old.start] if same_line else f"{head} ") + _flow(value) + text[old.end :]
    end = _line_end(text, old.end)
    return head + text[old.end : end] + _lines(value, column + STEP, path) + text[end:]


def _append(text: str, mapping: _Span, value: Written, path: list[str]) -> str:
    entries = list((mapping.entries or {}).values())
    if mapping.flow:
        at, comma = (entries[-1].value.end, ", ") if entries else (mapping.end - 1, "")
        return f"{text[:at]}{comma}{_scalar(path[-1])}: {_flow(value)}{text[at:]}"
    at, column = _line_end(text, mapping.end), _column(text, entries[0].start)
    # Comments that are indented further belong to the entry above them.
    if comments := re.compile(rf"( {{{column + 1},}}#.*\n)+").match(text, at):
        at = comments.end()
    gap = "\n" if len(path) == 1 else ""
    return text[:at] + gap + _entry_lines(path[-1], value, column, path) + text[at:]


def _remove(text: str, mapping: _Span, entry: _Entry) -> str:
    if not mapping.flow:
        return text[: entry.start - _column(text, entry.start)] + text[_line_end(text, entry.value.end) :]
    if following := re.compile(r"\s*,\s*").match(text, entry.value.end):
        return text[: entry.start] + text[following.end() :]
    return text[: entry.start].rstrip(" ").removesuffix(",") + text[entry.value.end :]


def _column(text: str, index: int) -> int:
    return index - text.rfind("\n", 0, index) - 1


def _line_end(text: str, index: int) -> int:
    return text.index("\n", index) + 1


def _fits_a_line(value: Written, column: int, path: list[str]) -> bool:
    """An entity stands on one line, as in the manual's examples."""
    if not isinstance(value, dict) or not value:
        return True
    return len(path) >= 4 and column + len(path[-1]) + len(_flow(value)) < WIDEST_LINE


def _entry_lines(key: str, value: Written, column: int, path: list[str]) -> str:
    head = f"{' ' * column}{_scalar(key)}:"
    if _fits_a_line(value, column, path):
        return f"{head} {_flow(value)}\n"
    return f"{head}\n{_lines(value, column + STEP, path)}"


def _lines(value: Written, column: int, path: list[str]) -> str:
    assert isinstance(value, dict)
    return "".join(_entry_lines(key, item, column, [*path, key]) for key, item in value.items())


def _flow(value: Written) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_scalar(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    return value[0].strip() if isinstance(value, list) else _scalar(value)


def _scalar(text: str) -> str:
    bare = re.fullmatch(r"(-(?=\d)|[\w/°])([\w/.°-]|[ :](?=\w))*", text) and text.lower() != "null"
    return text if bare else json.dumps(text, ensure_ascii=False)
