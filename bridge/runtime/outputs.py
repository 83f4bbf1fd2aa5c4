"""One device's outputs: what the hardware has acknowledged, and getting back to it after a reset."""

from collections.abc import Mapping

from adapters.errors import DamagedReply, NoAcknowledge
from adapters.i2c import Steps
from bridge.entities.entity import Entity, Found
from bridge.entities.host import Cause
from bridge.runtime.driver_thread import on_own_thread
from bridge.runtime.retry import ATTEMPTS, Failures, Retrier
from devices.channel import OUTPUT_ROLES, Value, Values
from devices.device import Device, as_steps


class Outputs:
    def __init__(self, device: Device, owners: Mapping[str, Entity], cause: Cause) -> None:
        self.names = device.used(OUTPUT_ROLES)
        self.suspect_reset = False
        self._device, self._owners = device, owners
        self._held: dict[str, Value | None] = dict.fromkeys(self.names)
        self._cause = cause
        """Kept until a set-up has worked, since one that fails half way may wipe out the evidence."""

    def recall(self) -> Steps[Found]:
        """Read the outputs back until two readings agree: not every link has a checksum."""
        recall = on_own_thread(self._device, self._device.recall)
        found = yield from as_steps(recall())
        for _ in range(ATTEMPTS if found else 0):
            earlier, found = found, (yield from as_steps(recall()))
            if found == earlier:
                break
        else:
            if found:
                raise DamagedReply("its outputs read differently each time. Check the cable.")
        lost = any(self._held[name] not in (None, level) for name, level in found.items())
        if self._cause is Cause.RECONNECT and (lost or (self.suspect_reset and not found)):
            self._cause = Cause.POWER_LOSS
        return found

    def set_up(self, found: Found) -> Steps[None]:
        """Set the device up with its outputs where their entities want them."""
        wanted: dict[str, Value] = {}
        for entity in dict.fromkeys(self._owners.values()):
            wanted |= entity.restore(found, self._cause)
        set_up = on_own_thread(self._device, lambda: self._device.set_up(wanted))
        known = yield from as_steps(set_up())
        self._cause, self.suspect_reset = Cause.RECONNECT, False
        self._tell({**dict.fromkeys(self.names), **found, **known})

    def write(self, outputs: Values, retry: Retrier, repeat_after: Failures) -> None:
        failures: list[float] = []
        may_have_landed = False
        while True:
            try:
                known = self._device.write(outputs)
                break
            except Exception as error:
                may_have_landed |= not isinstance(error, NoAcknowledge)
                if not (isinstance(error, repeat_after) and retry.allows_another(failures)):
                    self._tell(dict.fromkeys(outputs if may_have_landed else ()))
                    raise
        self._tell(known)

    def _tell(self, levels: Found) -> None:
        self._held.update(levels)
        for entity in dict.fromkeys(self._owners[name] for name in levels if name in self._owners):
            entity.on_outputs({name: self._held[name] for name in entity.channels})
