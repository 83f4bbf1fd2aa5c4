"""Noticing damage in SQLite's write-ahead log, which SQLite itself reads up to the damage without a word."""

import struct

HEADER = struct.Struct(">I20xII")
"""The magic number and the checksum."""
FRAME = struct.Struct(">4xI8sII")
"""The database's size if this frame commits, the salt and the checksum. A page follows."""
MAGIC = 0x377F0682
"""Its lowest bit is set if the checksums add big-endian words."""
SALT = slice(16, 24)
PAGE_SIZE = 4096


def lost_commits(journal: bytes) -> int:
    """How many commits lie at or behind the first damage. Behind a damaged header any frame may be one."""
    if len(journal) < HEADER.size:
        return 0
    magic, *expected = HEADER.unpack_from(journal)
    words = ">II" if magic & 1 else "<II"
    checksum = _checksum(journal[:24], words, [0, 0])
    step = FRAME.size + PAGE_SIZE
    starts = range(HEADER.size, len(journal) - step + 1, step)
    if magic & ~1 != MAGIC or checksum != expected:
        return len(starts)
    own_salt = journal[SALT]  # frames with another are left from before a checkpoint
    sound, lost = True, 0
    for start in starts:
        commits, salt, *expected = FRAME.unpack_from(journal, start)
        if sound:
            covered = journal[start : start + 8] + journal[start + FRAME.size : start + step]
            checksum = _checksum(covered, words, checksum)
            sound = salt == own_salt and checksum == expected
        lost += bool(commits) and salt == own_salt and not sound
    return lost


def _checksum(data: bytes, words: str, so_far: list[int]) -> list[int]:
    first, second = so_far
    for one, other in struct.iter_unpack(words, data):
        first = (first + one + second) & 0xFFFFFFFF
        second = (second + other + first) & 0xFFFFFFFF
    return [first, second]
