"""From a tool's ADAPTER argument to a connected driver."""

import argparse
import signal
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from adapters.catalogue import TYPES, driver_class, opened, parse_spec, split_spec
from adapters.driver import Driver
from adapters.errors import Refused
from adapters.guard import RawBus
from adapters.i2c import I2cBus
from adapters.links.recording import FileRecorder
from adapters.links.replay import replay_path
from adapters.options import Settings, quote, suggest
from bridge import __version__
from bridge.config import load
from bridge.config.model import NodeConfig
from bridge.config.reader import read_yaml
from bridge.config.report import Report
from bridge.config.secrets import Secrets
from bridge.config.text import read_file
from bridge.errors import Failure, UsageError

STAND_IN_PLACES = {"port": "/dev/ttyUSB0", "host": "i2c-converter.local", "bus": "1"}
"""For a simulated adapter that was given no port. `init` prints them; nothing opens them."""


class Target(NamedTuple):
    kind: str
    name: str
    settings: Settings
    sets_frequency: bool
    """Whether the user asked for a clock. Otherwise the adapter keeps its own."""
    simulated: bool
    devices: Mapping[int, NodeConfig] = {}
    """What the file puts on the adapter's own bus, by address."""
    record: Path | None = None
    """Where `--record` wants a trace of this one run."""

    def as_master(self) -> "Target":
        if (mode := self.settings.get("mode", "master")) != "master":
            raise UsageError(f"with mode {mode} the adapter cannot address chips. Name it without that mode.")
        return self

    def as_found(self) -> "Target":
        """Without the options that would change what there is to see."""
        settings = {name: value for name, value in self.settings.items() if name != "pullups"}
        return self._replace(settings=settings, sets_frequency=False)

    @contextmanager
    def connect_bus(self, *, eeprom: str = "24c02") -> Iterator[I2cBus]:
        """The adapter's bus, which raises `BusFault` where a stuck SDA would give zeros."""
        with self.as_master().connect(eeprom=eeprom) as driver:
            yield RawBus(driver)

    @contextmanager
    def connect(self, *, start: bool = True, eeprom: str = "24c02") -> Iterator[Any]:
        """The driver on an open link. `eeprom` is the one that a simulated bus gets."""
        driver_type = driver_class(self.kind)
        with ExitStack() as stack:
            stack.enter_context(_tidy_on_sigterm())
            if self.simulated:
                from bridge.demo.lone_adapter import simulated_link

                link = stack.enter_context(simulated_link(self.kind, self.settings, self.devices, eeprom))
            else:
                link = driver_type.make_link(self.settings)
            driver = driver_type(link, self.settings)
            driver.keeps_frequency = not self.sets_frequency
            if self.record:
                stack.enter_context(_recording(driver, self.record))
            if start:
                stack.enter_context(opened(driver))
            else:
                link.open()
                stack.callback(link.close)
            yield driver


def find_target(args: argparse.Namespace, *kinds: str) -> Target:
    """The adapter that the arguments name, which must be of one of these types if any are given."""
    target = _from_file(args) if args.config else _from_spec(args.adapter, args.simulate)
    if kinds and target.kind not in kinds:
        raise UsageError(f"this tool needs an adapter of type {' or '.join(kinds)}, not {target.kind}.")
    played = replay_path(target.settings[driver_class(target.kind).place[0]])
    if played and args.record and played.resolve() == args.record.resolve():
        raise UsageError(f"{played} is the trace that is played. Record to another file.")
    if args.record:  # it takes the place of the option, which may name the same file
        settings = {name: value for name, value in target.settings.items() if name != "record"}
        return target._replace(settings=settings, record=args.record)
    return target


@contextmanager
def refusal_is_failure() -> Iterator[None]:
    """For work whose arguments are known to be right, so that only the hardware can refuse it."""
    try:
        yield
    except Refused as refusal:
        raise Failure(str(refusal)) from None


def _from_spec(spec: str, simulate: bool) -> Target:
    try:
        kind, given = split_spec(spec)
        place = driver_class(kind).place[0]
        stand_in = {place: STAND_IN_PLACES[place]} if simulate and place not in given else {}
        settings = parse_spec(spec, **stand_in)[1]
    except ValueError as error:
        typed = spec.strip().lower().startswith(TYPES)
        raise UsageError(f"{error}{'' if typed else ' Write TYPE:PORT, or a name with -c FILE.'}") from None
    return Target(kind, kind.partition("_")[0], settings, "frequency" in given, simulate)


def _from_file(args: argparse.Namespace) -> Target:
    config = load(args.config)
    for node in config.adapters:
        if args.adapter.lower() in (node.id, node.name.lower()):
            break
    else:
        names = [node.id for node in config.adapters]
        raise UsageError(
            f"{args.config} has no adapter {quote(args.adapter)}. {suggest(args.adapter, names)}"
        )
    devices = {
        device.address: device
        for device in config.devices
        if device.adapter == node.id and not device.multiplexer
    }
    sets_frequency = "frequency" in _written_options(args.config, config.adapters.index(node))
    return Target(node.type, node.id, node.settings, sets_frequency, args.simulate, devices)


def _written_options(path: Path, position: int) -> Collection[str]:
    """Those of an adapter in a file that is known to be right. Loaded, a default looks like any value."""
    report = Report(str(path))
    tree: Any = read_yaml(read_file(path, report), report, Secrets(path.parent).resolve)
    written = list(tree["adapters"].values())[position]
    return [name for name, value in written.items() if value is not None]


@contextmanager
def _recording(driver: Driver, path: Path) -> Iterator[None]:
    recorder = FileRecorder(path, f"{driver.description}, by version {__version__}")
    recorder.start_afresh()
    driver.link.start_recording(recorder)
    try:
        yield
    finally:
        recorder.finish()
    if recorder.trouble:
        raise Failure(recorder.trouble)


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that the adapter is not left in monitor or PROG mode."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
