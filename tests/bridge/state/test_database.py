"""Damage anywhere in the files that SQLite wrote gives what was stored, or is noticed."""

import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bridge.errors import UsageError
from bridge.state.database import Database
from bridge.state.journal import lost_commits

COMMITS = 6
HEADER, FRAME = 32, 24 + 4096
"""The sizes in SQLite's file format, for pages of 4 KiB."""


def state(number):
    return {"cellar/meter": {"total": str(number)}, "cellar/pump": {"on": bool(number % 2)}}


def after_a_kill(folder, commits):
    """The files when state 0 is in the database, and so many more have been written since."""
    for numbers in ([0], range(1, commits + 1)):
        with closing(Database(folder)) as database:
            for number in numbers:
                database.write(state(number))
            files = {path.name: path.read_bytes() for path in folder.iterdir()}
    return files


class Files(dict):
    def __repr__(self):
        return f"<{', '.join(self)}>"  # Hypothesis prints its arguments


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return Files(after_a_kill(tmp_path_factory.mktemp("killed"), COMMITS))


@contextmanager
def database_of(files):
    with tempfile.TemporaryDirectory() as folder, closing(Database(Path(folder))) as database:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        yield database


def kept(database):
    return [path.read_bytes() for path in sorted(database.path.parent.glob("*.damaged-*"))]


def flipped(data, bit):
    changed = bytearray(data)
    changed[bit // 8 % len(data)] ^= 1 << bit % 8
    return bytes(changed)


def test_a_journal_that_sqlite_has_begun_anew_is_sound(tmp_path):
    files = after_a_kill(tmp_path, 250)
    assert len(files["state.db-wal"]) < 250 * FRAME
    assert lost_commits(files["state.db-wal"]) == 0
    with database_of(files) as database:
        assert (database.load(), database.outdated, kept(database)) == (state(250), False, [])


@given(st.binary(max_size=100), st.integers(0, 3 * FRAME))
def test_any_bytes_can_be_judged_as_a_journal(start, padding):
    assert 0 <= lost_commits(start + b"\x55" * padding) <= (len(start) + padding) // FRAME


@given(st.integers(0, HEADER + (COMMITS + 1) * FRAME))
def test_a_journal_that_a_power_cut_ended_early_is_not_damage(files, length):
    with database_of({**files, "state.db-wal": files["state.db-wal"][:length]}) as database:
        assert database.load() in map(state, range(COMMITS + 1))
        assert (database.outdated, kept(database)) == (False, [])


@given(frame=st.integers(0, COMMITS - 2), bit=st.integers(0, 8 * 24) | st.integers(0, 8 * FRAME - 1))
def test_a_flipped_bit_before_the_journals_last_entries_is_noticed(files, frame, bit):
    journal = flipped(files["state.db-wal"], 8 * (HEADER + frame * FRAME) + bit)
    with database_of({**files, "state.db-wal": journal}) as database:
        assert database.load() in map(state, range(COMMITS))
        assert (database.outdated, kept(database)) == (True, [journal, files["state.db"]])


@given(fill=st.binary(min_size=1, max_size=3), length=st.integers(HEADER, 10 * FRAME))
@example(fill=b"\0", length=4096)
@example(fill=b"\0", length=10 * FRAME)
def test_a_journal_whose_beginning_is_overwritten_is_noticed(files, fill, length):
    sound = files["state.db-wal"]
    journal = ((fill * length)[:length] + sound[length:])[: len(sound)]
    with database_of({**files, "state.db-wal": journal}) as database:
        assert (database.load(), database.outdated) == (state(0), True)
        assert journal in kept(database)


def test_an_empty_database_with_a_journal_is_set_aside_with_it(files):
    with database_of({**files, "state.db": b""}) as database:
        assert database.load() == {}
        assert files["state.db-wal"] in kept(database)


def assert_stored_or_set_aside(content):
    with database_of({"state.db": content}) as database:
        try:
            records = database.load()
        except UsageError:
            assert int.from_bytes(content[60:64]) > 1  # the format's number
            return
        assert (records, kept(database)) in [(state(0), []), ({}, [content])]
        database.write(state(1))


def test_a_flipped_bit_in_the_databases_header_is_harmless_or_noticed(files):
    for bit in range(8 * 16, 8 * 108, 5):
        assert_stored_or_set_aside(flipped(files["state.db"], bit))


@given(st.integers(8 * 3950, 8 * 4110) | st.integers(8 * 8080, 8 * 8192 - 1))
def test_a_flipped_bit_in_the_schema_or_a_record_is_harmless_or_noticed(files, bit):
    assert_stored_or_set_aside(flipped(files["state.db"], bit))
