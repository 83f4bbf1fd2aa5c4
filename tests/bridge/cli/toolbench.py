"""The tools as a user calls them, with a simulated adapter on a real pty or socket."""

import io
import json
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from adapters.simulated.catalogue import make_firmware, make_port
from bridge.cli import main
from devices.simulated.eeprom import EepromModel
from devices.simulated.model import make_model

WIRED = ("daubach_rs232", "horter_usb", "pclink_smart_io", "coptonix_rs485", "coptonix_lan")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def assert_one_line(self, status, cause):
        assert (self.status, self.out, self.err.count("\n")) == (status, "", 1), self
        assert cause in self.err


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Adapter:
    def __init__(self, kind, firmware, port):
        self.firmware, self.port, self.bus = firmware, port, firmware.bus
        self.spec = ",".join([kind, *(f"{key}={value}" for key, value in port.settings.items())])

    def chip(self, address, kind):
        self.bus.attach(address, model := make_model(kind))
        return model

    def eeprom(self, kind="24c02"):
        (model := EepromModel(kind)).attach(self.bus, 0x50)
        return model


@pytest.fixture
def plug():
    with ExitStack() as stack:

        def plug(kind, *neighbours, **settings):
            firmware = make_firmware(kind, settings)
            return Adapter(kind, firmware, stack.enter_context(make_port(firmware, *neighbours)))

        yield plug


@pytest.fixture
def tool(capsys, monkeypatch):
    def tool(*words, answer=None):
        monkeypatch.setattr("sys.stdin", io.StringIO("y\n") if answer is None else Terminal(answer))
        return Result(main([str(word) for word in words]), *capsys.readouterr())

    return tool
