"""The SCD4x CO₂ sensor's periodic measurement and its volatile settings."""

import math

from devices.simulated.sensor import SensirionModel, checksum

PERIOD, POWER_UP_TIME = 5, 0.03
FACTORY = {0x241D: 1498, 0x2427: 0, 0x2416: 1}
"""By the command that sets them: temperature offset, altitude, automatic self-calibration."""
GETTERS = {0x2318: 0x241D, 0x2322: 0x2427, 0x2313: 0x2416}


class Scd4xModel(SensirionModel):
    types = ("scd4x", "scd40", "scd41", "scd43")
    measures = ("carbon_dioxide", "temperature", "humidity")
    tells_pressure = True
    """False for a chip as the data sheet had it up to version 1.3."""

    def reset(self) -> None:
        super().reset()
        self.stored = dict(FACTORY)
        self.pressure = 1013
        self.asleep = False
        self._due = math.inf
        self._result: list[float] = []

    @property
    def measuring(self) -> bool:
        return self._due < math.inf

    def start(self, reading: bool) -> bool:
        return self.age >= POWER_UP_TIME and super().start(reading)

    def catch_up(self) -> None:
        if (late := self.clock() - self._due) >= 0:
            self._due += (late // PERIOD + 1) * PERIOD
            ticks = self.temperature_ticks + FACTORY[0x241D] - self.stored[0x241D]
            self._result = [self.inputs["carbon_dioxide"], ticks, self.inputs["humidity"] * 655.35]

    def take(self, message: bytes) -> bool:
        command = int.from_bytes(message[:2], "big")
        if self.asleep:
            if command == 0x36F6:
                self.asleep = False
                self.work(0.029)
            return len(message) < 2
        if len(message) == 5:
            word = message[2:4]
            return checksum(word) == message[4] and self._set(command, int.from_bytes(word, "big"))
        if len(message) != 2:
            return len(message) < 5
        if command == 0xE000:
            if self.tells_pressure:
                self.answer([self.pressure], delay=0.001)
        elif command == 0xE4B8:
            self.answer([0x8006 if self._result else 0x8000], delay=0.001)
        elif command == 0xEC05:
            if self._result:
                self.answer(self._result, delay=0.001)
            self._result = []
        elif command == 0x3F86:
            self._due, self._result = math.inf, []
            self.work(0.499)
        else:
            return not self.measuring and self._take_when_idle(command)
        return True

    def _set(self, command: int, word: int) -> bool:
        self._answer = None
        if command == 0xE000:
            self.pressure = word
        elif command in self.stored:
            self.stored[command] = word
        else:
            return False
        return True

    def _take_when_idle(self, command: int) -> bool:
        if command == 0x21B1:
            self._due = self.after(PERIOD)
        elif command == 0x36E0:
            self.asleep = True
        elif command == 0x3682:
            self.answer([0xF896, 0x9F07, 0x3BBE], delay=0.001)
        elif command == 0x3646:
            self.stored = dict(FACTORY)
            self.work(0.029)
        elif command in GETTERS:
            self.answer([self.stored[GETTERS[command]]], delay=0.001)
        else:
            return command in self.stored
        return True
