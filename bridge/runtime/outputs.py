"""One node's outputs: what the hardware has acknowledged, and getting back to it after a reset."""

from functools import partial
from typing import TYPE_CHECKING

from adapters.errors import DamagedReply, NoAcknowledge, Refused
from adapters.i2c import Steps
from bridge.entities.entity import Found
from bridge.entities.host import Cause
from bridge.runtime.retry import ATTEMPTS
from devices.channel import OUTPUT_ROLES, Value, Values
from devices.device import as_steps

if TYPE_CHECKING:
    from bridge.runtime.node import Node


class Outputs:
    def __init__(self, node: "Node") -> None:
        self._node = node
        self.names = node.device.used(OUTPUT_ROLES)
        self._held: dict[str, Value | None] = dict.fromkeys(self.names)
        self._cause = Cause.RELOAD if node.context.reloaded else Cause.START
        """Kept until a set-up has worked, since one that fails half way may wipe out the evidence."""
        self._suspect = False

    def suspect_reset(self) -> None:
        self._suspect = True

    def restore(self) -> Steps[None]:
        """Set the device up with its outputs where their entities want them."""
        found = yield from self.recall()
        yield from self.set_up(found)

    def recall(self) -> Steps[Found]:
        """Read the outputs back until two readings agree: not every link has a checksum."""
        recall = self._node.on_own_thread(self._node.device.recall)
        found = yield from as_steps(recall())
        for _ in range(ATTEMPTS if found else 0):
            earlier, found = found, (yield from as_steps(recall()))
            if found == earlier:
                break
        else:
            if found:
                raise DamagedReply("its outputs read differently each time. Check the cable.")
        lost = any(self._held[name] not in (None, level) for name, level in found.items())
        if self._cause is Cause.RECONNECT and (lost or (self._suspect and not found)):
            self._cause = Cause.POWER_LOSS
        return found

    def set_up(self, found: Found) -> Steps[None]:
        node = self._node
        wanted: dict[str, Value] = {}
        for entity in node.entities:
            wanted |= entity.restore(found, self._cause)
        known = yield from as_steps(node.on_own_thread(partial(node.device.set_up, wanted))())
        self._cause, self._suspect = Cause.RECONNECT, False
        self._tell({**dict.fromkeys(self.names), **found, **known})

    def drive(self, outputs: Values) -> None:
        node = self._node
        if not node.ready:
            raise Refused(f"{node.config.id} is offline.")
        may_have_landed = False

        def write() -> Values:
            nonlocal may_have_landed
            try:
                return node.device.write(outputs)
            except Exception as error:
                may_have_landed |= not isinstance(error, NoAcknowledge)
                raise

        try:
            known = node.attempt(write)
        except Exception as error:
            if may_have_landed:
                self._tell(dict.fromkeys(outputs))
            node.fail(error)
            raise
        self._tell(known)

    def _tell(self, levels: Found) -> None:
        owners = self._node.owners
        self._held.update(levels)
        for entity in dict.fromkeys(owners[name] for name in levels if name in owners):
            entity.on_outputs(
                {bound.name: self._held[bound.name] for bound in entity.config.bindings.values()}
            )
