"""Transfers as the lines of a trace, and a link that plays them back.

open i2c /dev/i2c-7 0x0eff0009 'MCP2221 usb-i2c bridge'
? 0x48 write 00 read 2
= ok 15 80
? 0x49 read 1
= ENXIO
"""

import errno
import os
import shlex
from itertools import pairwise
from pathlib import Path

from adapters.errors import LinkLost, Refused
from adapters.links.replay import SCHEME, Playback
from adapters.links.trace import Mark, read_trace
from adapters.linux_i2c.controllers import EREMOTEIO, Controller
from adapters.linux_i2c.link import ControllerLink
from adapters.options import quote

ERROR_NAMES = {**errno.errorcode, EREMOTEIO: "EREMOTEIO", errno.EOPNOTSUPP: "EOPNOTSUPP"}
ERROR_NUMBERS = {name: number for number, name in ERROR_NAMES.items()}


def medium_text(controller: Controller) -> str:
    return shlex.join(["i2c", controller.path, f"{controller.functions:#010x}", controller.name])


def call_text(address: int, write: bytes, read: int) -> str:
    writing = f" write {write.hex(' ')}".rstrip() if write or not read else ""
    return f"0x{address:02x}{writing}" + (f" read {read}" if read else "")


def result_text(result: bytes | OSError) -> str:
    if isinstance(result, OSError):
        return ERROR_NAMES.get(result.errno or 0, str(result.errno))
    return f"ok {result.hex(' ')}".rstrip()


class PlayedLink(ControllerLink):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{SCHEME}{path}")
        self._playback = Playback(path)

    def _open(self) -> None:
        self.medium = self._playback.open()
        try:
            kind, path, functions, name = shlex.split(self.medium)
            if kind == "i2c":
                return self._adopt(Controller(path, name, int(functions, 16)))
        except ValueError:
            pass
        raise Refused(f"{self._playback.path} is not a trace of linux_i2c: it lacks the line 'open i2c …'.")

    def _close(self) -> None:
        pass

    def check(self) -> None:
        if not self.is_open:
            raise self.not_open()

    def lock(self, address: int) -> bool:
        return True

    def transfer(self, address: int, write: bytes, read: int) -> bytes:
        self.check()
        self._require(address, len(write), read)
        self.note(Mark.CALL, call := call_text(address, write, read))
        try:
            result = self._playback.answer(call)
        except LinkLost as error:
            self._lose_with(error)
        self.note(Mark.RESULT, result)
        if result in ERROR_NUMBERS or (result.isdecimal() and len(result) < 5):
            number = ERROR_NUMBERS.get(result) or int(result)
            raise OSError(number, os.strerror(number))
        try:
            if result.startswith("ok") and len(data := bytes.fromhex(result[2:])) == read:
                return data
        except ValueError:
            pass
        path = self._playback.path
        pairs = pairwise(read_trace(path))
        line = next((one.line for asked, one in pairs if (asked.text, one.text) == (call, result)), 0)
        raise Refused(
            f"{path}:{line}: {quote(result)} cannot be the result of {call}. "
            "Write ok and the bytes that were read, or an error such as ENXIO."
        )
