"""Stored state, written on a thread of its own so that a slow disk delays no motor."""

import logging
import queue
import sqlite3
import threading
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from bridge.state.database import Database, Record, Records

log = logging.getLogger("i2c2mqtt")

SYNC_DELAY = 0.5
"""How long a record that is not durable may wait for the disk, so that a burst shares one flush."""
RETRY_DELAY = 2.0
LARGEST_BATCH = 1000


def is_lasting(key: str, record: Record) -> bool:
    """Whether a record stays true however old it is: a total, or the bridge's own."""
    return "total" in record or key.startswith("bridge/")


class _Item(NamedTuple):
    key: str | None
    record: Record
    then: Callable[[], None]
    durable: bool


class Store:
    def __init__(self, folder: Path, inherited: Records | None = None) -> None:
        """`inherited` is what the store before a reload held, whether or not it could write it."""
        self.thread = threading.Thread(target=self._serve, name="store", daemon=True)
        self.busy_since: float | None = None
        self._database = Database(folder)
        self._items: queue.SimpleQueue[_Item | None] = queue.SimpleQueue()
        self._unwritten: Records = {}
        self._held_back: dict[str, Callable[[], None]] = {}
        """For each durable record that could not be written: what to call once it is."""
        self._due: float | None = None
        """When to flush or, while writing fails, to try again."""
        self._failing = False
        self.records: Records = {}
        self._readable = self._restart_needed = False
        try:
            self.records = self._database.load()
            self._readable = True
            self._database.write({})
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
        if self._failing or self._database.outdated:
            # An output may have moved since without that being stored, so it is better left alone.
            self._unwritten = {key: {} for key, record in self.records.items() if not is_lasting(key, record)}
        self.records |= self._unwritten
        self._unwritten |= {
            key: record for key, record in (inherited or {}).items() if record != self.get(key)
        }
        self.records |= self._unwritten
        if self._unwritten:
            self._due = monotonic()

    def get(self, key: str) -> Record:
        return self.records.get(key, {})

    @property
    def bequest(self) -> Records:
        """What to hand to a successor. Totals that were begun without the stored ones are worth nothing."""
        records = self.records.copy()
        return {
            key: record for key, record in records.items() if self._readable or not is_lasting(key, record)
        }

    def save(self, key: str, record: Record, then: Callable[[], None], *, durable: bool = False) -> None:
        """From any thread. An empty record deletes. `then` is called on the store's thread, in order."""
        self._items.put(_Item(key, record, then, durable))

    def after(self, then: Callable[[], None]) -> None:
        """Call something after all that was saved so far."""
        self._items.put(_Item(None, {}, then, False))

    def close(self, timeout: float) -> None:
        if self.thread.is_alive():
            self._items.put(None)
            self.thread.join(timeout)
        else:
            self._database.close()

    def _serve(self) -> None:
        running = True
        while running:
            batch = self._next_batch()
            running = None not in batch
            self.busy_since = monotonic()
            self._handle([item for item in batch if item], last=not running)
            self.busy_since = None
        self._database.close()

    def _next_batch(self) -> list[_Item | None]:
        try:
            batch = [self._items.get(timeout=self._due and max(0, self._due - monotonic()))]
        except queue.Empty:
            return []
        while len(batch) < LARGEST_BATCH and not self._items.empty():
            batch.append(self._items.get())
        return batch

    def _handle(self, batch: list[_Item], *, last: bool) -> None:
        urgent = False
        for key, record, _, durable in batch:
            if key is not None and record != self.get(key):
                self.records[key] = self._unwritten[key] = record
                urgent |= durable
        due = self._due is not None and (last or self._due <= monotonic())
        if due or (self._unwritten and not self._failing):
            self._write(sync=urgent or due or last)
        for key, _, then, durable in batch:
            if durable and key in self._unwritten:
                self._held_back[key] = then
            else:
                then()

    def _write(self, *, sync: bool) -> None:
        try:
            if not self._readable and not self._may_write():
                self._due = monotonic() + RETRY_DELAY
                return
            if self._failing:  # nobody knows what is left of the file
                self._database.write(self.records)
            elif self._unwritten:
                self._database.write(self._unwritten)
            if sync:
                self._database.sync()
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            return
        if self._failing:
            log.info("%s can be written again.", self._database.path)
        self._failing, self._unwritten = False, {}
        self._due = None if sync else self._due or monotonic() + SYNC_DELAY
        while self._held_back:
            self._held_back.popitem()[1]()

    def _may_write(self) -> bool:
        """Never write over what could not be read at start: the entities have begun without it."""
        if not self._restart_needed:
            self._restart_needed = bool(self._database.load())
            if self._restart_needed:
                log.error("%s can be read now. Restart the bridge to use it.", self._database.path)
        self._readable = not self._restart_needed
        return self._readable

    def _fail(self, error: Exception) -> None:
        if not self._failing:
            log.error(
                "cannot write %s: %s. Is the disk full or read-only? Outputs still work and counting goes "
                "on, but no new total is published until it can be stored.",
                *(self._database.path, getattr(error, "strerror", None) or error),
            )
        self._failing, self._due = True, monotonic() + RETRY_DELAY
