"""What the broker has said and what has been measured, and the report made of it."""

import json
import os
import time
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median
from typing import NamedTuple

ALWAYS_SHOWN = (
    *("commands lost", "surprise movements", "presses that nobody made", "surplus pulses"),
    *("pulses over-counted", "pulses under-counted"),
)
TARGETS = {"offline": 3, "online": 5, "restored": 5}
"""Seconds from a fault to `offline`, from its end to `online`, and from a power dip to the outputs."""


class Usage(NamedTuple):
    time: float
    cpu_seconds: float
    kilobytes: int
    descriptors: int
    threads: int


def usage(process):
    folder = Path("/proc", str(process.pid))
    ticks = (folder / "stat").read_text().rpartition(")")[2].split()[11:13]
    resident = (folder / "status").read_text().partition("VmRSS:")[2].split()[0]
    counts = (len(list((folder / name).iterdir())) for name in ("fd", "task"))
    return Usage(time.monotonic(), sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK"), int(resident), *counts)


class Ledger:
    def __init__(self, bench):
        self.bench = bench
        self.survived, self.figures = Counter(), Counter()
        self.errors, self.outages = Counter(), Counter()
        """How many each entity and each node has had."""
        self.totals = {}
        self.water = {}
        """The total of each chip's software counter."""
        self.events = Counter()
        """By chip and type."""
        self.said = defaultdict(set)
        """The states that each busy relay and the 1-Wire probe has shown."""
        self.doors = defaultdict(set)
        """The states that each chip's input has shown, until its site has judged them."""
        self.confirmed = defaultdict(list)
        """The ids of each adapter's raw writes that were answered with `ok`."""
        self.delays = defaultdict(list)
        self.usage = []
        self.cpu_unplugged = []
        self.broken = []

    def listen(self):
        messages = self.bench.observer.messages
        while messages:
            topic, payload, _ = messages.pop(0)
            node, _, rest = topic.removeprefix(f"{self.bench.base}/").partition("/")
            if (node, rest) == ("bridge", "error"):
                self.errors["/".join(json.loads(payload)["topic"].split("/")[1:3])] += 1
            elif (rest, payload) == ("availability", "offline"):
                self.outages[node] += 1
            elif rest == "door":
                self.doors[node].add(payload)
            elif rest == "response/i2c" and (answer := json.loads(payload))["status"] == "ok":
                self.confirmed[node].append(answer["id"])
            elif rest == "key":
                self.events[node, json.loads(payload)["event_type"]] += 1
            elif rest in ("busy", "flow"):
                self.said[f"{node}/{rest}"].add(payload)
            elif rest in ("meter", "water"):
                totals = self.totals if rest == "meter" else self.water
                if int(payload) < totals.get(node, 0):
                    self.broken.append(f"{node}: the total fell from {totals[node]} to {payload}")
                totals[node] = int(payload)

    def report(self):
        faults = {fault: count for fault, count in sorted(self.survived.items()) if fault != "nothing"}
        lines = [f"{sum(faults.values()):8} faults survived"]
        lines += [f"{count:12} {fault}" for fault, count in faults.items()]
        lines += [f"{self.figures[name]:8} {name}" for name in sorted({*self.figures, *ALWAYS_SHOWN})]
        for state, delays in self.delays.items():
            (worst, site, fault), seconds = max(delays), [delay[0] for delay in delays]
            lines.append(
                f"{worst:6.2f} s to {state} at worst ({site}, {fault}); median {median(seconds):.2f} s; "
                f"{sum(one > TARGETS[state] for one in seconds)} of {len(delays)} over {TARGETS[state]} s"
            )
        if self.cpu_unplugged:
            lines.append(f"{max(self.cpu_unplugged):8.1%} of a core at most, with every adapter unplugged")
        if len(self.usage) > 1:
            first, last = self.usage[0], self.usage[-1]
            lines.append(f"one daemon process over {last.time - first.time:.0f} s:")
            for name in ("kilobytes", "descriptors", "threads"):
                before, after = getattr(first, name), getattr(last, name)
                lines.append(f"{after - before:+8} {name} ({before} to {after})")
        return "\n".join([*lines, f"{len(self.broken):8} promises broken", *self.broken])
