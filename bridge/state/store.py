"""Stored state, written on a thread of its own so that a slow disk delays no motor."""

import errno
import logging
import math
import queue
import sqlite3
import threading
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from bridge.state.database import Database, Record, Records
from bridge.state.totals import FlushBudget, Totals, has_only_counted

log = logging.getLogger("i2c2mqtt")

SYNC_DELAY = 0.5
"""How long a record that is not durable may wait for the disk, so that a burst shares one flush."""
RETRY_DELAY = 2.0
TOTALS_DELAY = 0.1
"""Running totals are written no more often than this, since all go together."""
LARGEST_BATCH = 1000


def is_lasting(key: str, record: Record) -> bool:
    """Whether a record stays true however old it is: a total, a thermostat's, or the bridge's own."""
    return "total" in record or "target" in record or key.startswith("bridge/")


class _Item(NamedTuple):
    key: str | None
    record: Record
    then: Callable[[], None]
    durable: bool


class Store:
    def __init__(self, folder: Path, inherited: Records | None = None, save_interval: float = 0) -> None:
        """`inherited` is what the store before a reload held, whether or not it could write it."""
        self.thread = threading.Thread(target=self._serve, name="store", daemon=True)
        self.busy_since: float | None = None
        self._database = Database(folder)
        self._totals, self._budget = Totals(folder), FlushBudget(save_interval)
        self._totals_due, self._totals_written = math.inf, 0.0
        self._items: queue.SimpleQueue[_Item | None] = queue.SimpleQueue()
        self._unwritten: Records = {}
        self._held_back: dict[str, Callable[[], None]] = {}
        """For each durable record that is not on the disk yet: what to call once it is."""
        self._due: float | None = None
        """When to flush or, while writing fails, to try again."""
        self._failing = False
        self.records: Records = {}
        self._readable = self._restart_needed = False
        try:
            self.records = self._database.load()
            grown = self._totals.load(self.records)
            self.records |= grown
            self._readable = True
            self._database.write(grown)
            if grown:
                self._database.sync()
            self._totals.forget(grown)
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
        due = self._due or math.inf
        if self._totals.unflushed and not self._failing:
            due = min(due, self._totals_due, self._budget.next_flush)
        try:
            batch = [self._items.get(timeout=None if due == math.inf else max(0, due - monotonic()))]
        except queue.Empty:
            return []
        while len(batch) < LARGEST_BATCH and not self._items.empty():
            batch.append(self._items.get())
        return batch

    def _handle(self, batch: list[_Item], *, last: bool) -> None:
        urgent = False
        for key, record, _, durable in batch:
            if key is None or record == (before := self.get(key)):
                continue
            self.records[key] = record
            if has_only_counted(before, record) and not (self._failing or key in self._unwritten):
                self._totals.note(key, before, record)
                self._totals_due = self._totals_written + TOTALS_DELAY
            else:
                self._unwritten[key] = record
                urgent |= durable
        if last:  # a stopped bridge leaves nothing but the database
            self._unwritten |= {key: self.records[key] for key in self._totals.keys}
        due = self._due is not None and (last or self._due <= monotonic())
        try:
            if due or (self._unwritten and not self._failing):
                self._write(sync=urgent or due or last)
            if self._totals.unflushed and not self._failing:
                self._write_totals()
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
        for key in [*filter(self._is_on_disk, self._held_back)]:
            self._held_back.pop(key)()
        for key, _, then, durable in batch:
            if key is not None and durable and not self._is_on_disk(key):
                self._held_back[key] = then
            else:
                then()

    def _is_on_disk(self, key: str) -> bool:
        return key not in self._unwritten and key not in self._totals.unflushed

    def _write(self, *, sync: bool) -> None:
        if not self._readable and not self._may_write():
            self._due = monotonic() + RETRY_DELAY
            return
        records = self.records if self._failing else self._unwritten  # nobody knows what a failure has left
        if records or self._failing:
            self._database.write(records)
        if sync:
            self._database.sync()
            self._totals.forget(records)
        if self._failing:
            log.info("%s can be written again.", self._database.path)
        self._failing, self._unwritten = False, {}
        self._due = None if sync else self._due or monotonic() + SYNC_DELAY

    def _write_totals(self) -> None:
        now = monotonic()
        flush = now >= self._budget.next_flush
        if flush or now >= self._totals_due:
            if not self._database.path.exists():  # without it they mean nothing
                self._database.close()
                raise FileNotFoundError(errno.ENOENT, "it has been deleted")
            self._totals.write(flush=flush)
            self._totals_due, self._totals_written = math.inf, now
        if flush:
            self._budget.spend(self._totals.blocks, now)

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
