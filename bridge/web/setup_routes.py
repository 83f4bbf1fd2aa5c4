"""Reading and changing the configuration file, and finding the hardware that is to go into it."""

import hashlib
import re
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager

from adapters.catalogue import TYPES as ADAPTER_TYPES
from adapters.catalogue import driver_class, opened, parse_spec
from adapters.errors import AdapterError, Refused
from adapters.options import Settings
from bridge.config import ConfigError
from bridge.config.json_schema import json_schema
from bridge.config.text import LARGEST_FILE
from bridge.entities import TYPES as ENTITY_TYPES
from bridge.entities import default_type, entity_class
from bridge.entities.entity import Entity
from bridge.probing.ports import i2c_ports, serial_ports
from bridge.probing.probes import find_probes
from bridge.probing.recognition import identify_all
from bridge.probing.suggestions import as_found, board_roles, has_outputs, written_options
from bridge.runtime.assembly import link_identity
from bridge.web.bus_routes import found
from bridge.web.editing import CannotEdit, Change, apply_changes, written_tree
from bridge.web.guards import Refusal
from bridge.web.handler import EditingRoute, in_thread, outcome
from bridge.web.layout import Json
from bridge.web.masking import mask, mask_all, secret_numbers
from devices.catalogue import all_chips, board_class
from devices.channel import Role
from devices.chip import Chip
from devices.kit.expander import Expander
from devices.kit.multiplexer import Multiplexer

MOST_CHANGES = 256
MOST_WAITING = 4
CHANGED = "the file has changed since it was read. Read it again, and repeat your change."


class _FileRoute(EditingRoute):
    largest_body = LARGEST_FILE

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """A large file takes seconds to check, so one request works on it at a time."""
        hub = self.hub
        if hub.waiting_for_file >= MOST_WAITING:
            raise Refusal(429, "the file is being checked or saved. Try again.", retry_after=1)
        hub.waiting_for_file += 1
        try:
            async with hub.saving:
                yield
        finally:
            hub.waiting_for_file -= 1

    def read_file(self) -> str:
        try:
            return self.hub.keeper.file.read()
        except ConfigError as error:
            raise Refusal(409, str(error)) from None

    def hand_out(self, text: str) -> None:
        self.hub.known_text = text
        self.set_header("Etag", f'"{_version(text)}"')

    def body_text(self) -> str:
        try:
            return self.body.decode()
        except UnicodeDecodeError:
            raise Refusal(400, "the body is not UTF-8 text.") from None

    def unchanged_file(self) -> str:
        """Without If-Match, the file must be as the bridge last loaded it or handed it out."""
        text, expected = self.read_file(), self.request.headers.get("If-Match")
        if expected is None and text not in (self.hub.known_text, self.hub.keeper.file.loaded_text):
            raise Refusal(409, CHANGED)
        if expected not in (None, "*") and _version(text) not in str(expected):
            raise Refusal(412, CHANGED)
        return text

    async def check(self, text: str) -> list[Json]:
        """Returns the warnings."""
        keeper = self.hub.keeper
        try:
            config = await in_thread(lambda: keeper.check(text.removeprefix("\ufeff")))
        except ConfigError as error:
            mistakes = [self._placed(problem) for problem in error.problems]
            raise Refusal(422, error.problems[0], mistakes=mistakes) from None
        running = secret_numbers(self.hub.bridge.config) if self.hub.bridge else {}
        for place, number in secret_numbers(config).items():
            if running.get(place) != number:
                message = f"{place}: the page cannot take a number from a secret, since a state may show it."
                raise Refusal(422, message, mistakes=[{"line": None, "message": message}])
        return [self._placed(warning) for warning in config.warnings]

    def _placed(self, problem: str) -> Json:
        place = re.match(rf"{re.escape(str(self.hub.keeper.file.path))}:(\d+): ", problem)
        return {"line": place and int(place[1]), "message": mask(problem[place.end() if place else 0 :])}

    def _reload(self, done: Callable[[None], None]) -> None:
        self.hub.keeper.reload(lambda: done(None))

    async def save(self, text: str) -> None:
        hub, keeper = self.hub, self.hub.keeper
        warnings = await self.check(text)
        known = {self._placed(one)["message"] for one in hub.bridge.warnings} if hub.bridge else set()
        if self.unchanged_file() != text:  # again, since the check took time
            try:
                await in_thread(lambda: keeper.file.replace(text))
            except OSError as error:
                message = f"cannot write {keeper.file.path} or its folder: {error.strerror}. It is as it was."
                raise Refusal(409, message) from None
        self.hand_out(text.removeprefix("\ufeff"))
        await outcome(self._reload)
        await hub.settled.wait()
        hub.refresh_status()
        new = [warning["message"] for warning in warnings if warning["message"] not in known]
        state = {"waits": keeper.reload_waits, "failed": mask_all(keeper.mistakes)}
        self.write({"warnings": warnings, "new_warnings": new, **state})


def _version(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class Text(_FileRoute):
    def get(self) -> None:
        text = self.read_file()
        self.hand_out(text)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.write(text)

    async def put(self) -> None:
        async with self.turn():
            self.unchanged_file()
            await self.save(self.body_text())


class Check(_FileRoute):
    async def put(self) -> None:
        async with self.turn():
            self.write({"warnings": await self.check(self.body_text())})


class Tree(_FileRoute):
    """The file for forms: its values as they are written, and changes to single keys."""

    async def get(self) -> None:
        async with self.turn():
            text, web = self.read_file(), self.hub.web
            try:
                tree = await in_thread(lambda: written_tree(text))
            except CannotEdit as error:
                raise Refusal(422, str(error)) from None
            self.hand_out(text)
            # A first file gets this, so that the page is still there after a start without --setup.
            own = None if web.ingress else {"port": str(web.port), "edit": "true"}
            self.write({"tree": tree, "web": own})

    async def post(self) -> None:
        listed = self.read_json(changes=list)["changes"]
        if len(listed) > MOST_CHANGES:
            raise Refusal(400, f"the limit is {MOST_CHANGES} changes at once.")
        async with self.turn():
            before = self.unchanged_file()
            try:
                text = await in_thread(lambda: apply_changes(before, [Change.of(one) for one in listed]))
            except CannotEdit as error:
                raise Refusal(422, str(error)) from None
            await self.save(text)


class Schema(EditingRoute):
    async def get(self) -> None:
        self.write(await in_thread(_catalogue))


def _catalogue() -> Json:
    """The file's JSON Schema, and what forms need beyond it."""
    adapters = {kind: driver_class(kind) for kind in ADAPTER_TYPES}
    return {
        "schema": json_schema(),
        "adapters": {
            kind: {"title": _title(driver.manufacturer, driver.model), "place": driver.place[0]}
            for kind, driver in adapters.items()
        },
        "chips": {kind: _chip(chip) for kind, chip in all_chips().items()},
        "entities": {kind: _entity(entity_class(kind)) for kind in ENTITY_TYPES},
    }


def _entity(cls: type[Entity]) -> Json:
    wirings = [
        {option: [str(role.name).lower() for role in cls.roles(option, {})] for option in options}
        for options in cls.channel_sets
    ]
    return {"wirings": wirings, "follows": cls.follows}


def _chip(chip: type[Chip]) -> Json:
    """A chip is added blank if its default entities would be outputs, or a pile of nameless pins."""
    return {
        "blank": issubclass(chip, Expander) or has_outputs(chip),
        "multiplexer": issubclass(chip, Multiplexer),
    }


class Ports(EditingRoute):
    async def get(self) -> None:
        if self.hub.keeper.simulator:
            ports = [{"value": f"/dev/simulated{number}", "description": "Simulated"} for number in range(2)]
            self.write({"port": ports, "bus": [{"value": "1", "description": "Simulated"}]})
            return
        serial, buses = await in_thread(lambda: (serial_ports(), i2c_ports()))
        listed = {
            "port": [{"value": port.port, "description": port.description} for port in serial],
            "bus": [{"value": bus.bus, "description": bus.description} for bus in buses],
        }
        self.write(mask_all(listed))


class Probe(EditingRoute):
    """What `i2c2mqtt init` finds out about an adapter that the bridge does not use yet."""

    async def post(self) -> None:
        body = self.read_json(type=str, options=dict)
        kind, options = body["type"], body["options"]
        try:
            own = {str(key) for key in driver_class(kind).options}
            settings = parse_spec(kind, **{key: value for key, value in options.items() if key in own})[1]
        except ValueError as error:
            raise Refusal(422, str(error)) from None
        self._require_free(kind, settings)
        self.hub.errands.add("")
        try:
            self.write(await in_thread(lambda: self._probe(kind, settings, "frequency" in options)))
        except AdapterError as error:
            raise Refusal(422, str(error)) from None
        finally:
            self.hub.errands.remove("")

    def _require_free(self, kind: str, settings: Settings) -> None:
        if "" in self.hub.errands:
            raise Refusal(429, "another adapter is being identified. Wait for it.")
        wanted = link_identity(driver_class(kind).make_link(settings))
        for node in self.hub.bridge.config.adapters if self.hub.bridge else ():
            if link_identity(driver_class(node.type).make_link(node.settings)) == wanted:
                raise Refusal(409, f"{node.id} is using this port. Scan its bus instead.")

    def _probe(self, kind: str, settings: Settings, sets_frequency: bool) -> Json:
        driver_type, simulator = driver_class(kind), self.hub.keeper.simulator
        chips, trouble = [], None
        with ExitStack() as stack:
            if simulator:
                link = stack.enter_context(simulator.trial_link(kind, settings))
            else:
                link = driver_type.make_link(settings)
            driver = driver_type(link, settings)
            driver.keeps_frequency = not sets_frequency
            info = stack.enter_context(opened(driver)).info()
            try:
                if board_class(kind).is_master(settings):
                    answering = identify_all(driver, driver.scan())
                    chips = found(answering, find_probes(driver, answering), driver.limits)
            except Refused as refusal:  # the adapter's own channels still make a configuration
                trouble = mask(str(refusal))
        settings = as_found(kind, settings, info)
        # An analog input may have nothing wired to it, and would then send noise for ever.
        inputs = [name for name, role in board_roles(kind, settings, info).items() if role is Role.DIGITAL_IN]
        return {
            "firmware": driver.firmware,
            "options": written_options(kind, settings),
            "inputs": dict.fromkeys(inputs, default_type(Role.DIGITAL_IN)),
            "chips": chips,
            "trouble": trouble,
        }


def _title(manufacturer: str, model: str) -> str:
    return model if model.startswith(manufacturer) else f"{manufacturer} {model}"
