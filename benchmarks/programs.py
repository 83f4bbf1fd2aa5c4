"""The programs: how each is started on a job, and its topics."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from benchmarks.job import HARDWARE_COUNTERS, INPUTS, LEDS, OUTPUT, SENSORS, Job

ROOT = Path(__file__).parent.parent
PEER_VERSION = "2.7.0"
RELEASE_VERSION, RELEASE_COMMIT = "0.1.0", "a61eba7"
Places = Sequence[dict[str, Any]]
"""For each adapter, the options that lead to its simulator."""


class Program:
    name: str
    online = ("bench/bridge/availability", b"online")
    output = "bench/out/p0"
    output_bit = 0x01
    folder = ROOT
    """Where it runs."""
    most_rounds: int | None = None

    def prepare(self) -> bool:
        """Whatever must be done once, and not be measured. Returns whether the program can take part."""
        return True

    def command(self, job: Job, places: Places, broker: int, folder: Path) -> list[str]:
        raise NotImplementedError

    def input(self, adapter: int, chip: int, pin: int) -> str:
        return f"bench/in{adapter}_{chip}/p{pin}"


class Floor(Program):
    name = "floor"

    def command(self, job: Job, places: Places, broker: int, folder: Path) -> list[str]:
        arguments = (broker, job.adapters[0], places[0].get("port"), job.chips, job.interval or 0)
        return [sys.executable, str(ROOT / "benchmarks/floor.py"), *map(str, arguments)]


class Bridge(Program):
    name = "i2c2mqtt"
    ENTRY = "import sys; from bridge.cli import main; sys.exit(main())"
    STAND_IN = "import smbus, smbus2; smbus2.SMBus = smbus.SMBus; "

    def prepare(self) -> bool:
        packages = [self.folder / name for name in ("adapters", "devices", "bridge", "benchmarks")]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)
        return True

    def command(self, job: Job, places: Places, broker: int, folder: Path) -> list[str]:
        adapters, devices = {}, {}
        for number, (kind, place) in enumerate(zip(job.adapters, places, strict=True)):
            own = {name: {"type": "counter", "channel": name} for name in HARDWARE_COUNTERS if job.counters}
            adapters[f"adapter{number}"] = {"type": kind, **place, "entities": own}
            for chip in range(job.chips):
                interval = {"interval": f"{job.interval}s"} if job.interval else {}
                pins = _pins("counter" if job.counters else "binary_sensor", interval)
                inputs = _node("pcf8574", number, INPUTS[chip], pins)
                devices[f"in{number}_{chip}"] = {**inputs, "interrupt": not (job.interval or job.counters)}
        if job.outputs:
            devices["out"] = _node("pcf8574", 0, OUTPUT, _pins("switch", {}))
        if job.wall_switch:
            devices |= _wall_switch(len(job.adapters) - 1, job)
        for address in SENSORS if job.sensors else ():
            entity = {"type": "sensor", "channel": "temperature", "interval": "10ms"}
            devices[f"sensor{address}"] = _node("lm75", 0, address, {"temperature": entity})
        mqtt = {"host": "127.0.0.1", "port": broker, "base_topic": "bench"}
        config = {"mqtt": mqtt, "state_dir": str(folder), "adapters": adapters, "devices": devices}
        (folder / "config.yaml").write_text(yaml.dump(config, default_flow_style=None, width=200))
        script = self.STAND_IN + self.ENTRY if "linux_i2c" in job.adapters else self.ENTRY
        return [sys.executable, "-c", script, "run", "-c", str(folder / "config.yaml")]


class Release(Bridge):
    """The bridge as it was released, from this repository's history."""

    name = f"i2c2mqtt {RELEASE_VERSION}"
    folder = ROOT / f".venv-{RELEASE_COMMIT}"

    def prepare(self) -> bool:
        if not self.folder.exists():
            try:
                archive = subprocess.check_output(["git", "archive", RELEASE_COMMIT], cwd=ROOT)
            except (OSError, subprocess.CalledProcessError):
                return False
            self.folder.mkdir()
            subprocess.run(["tar", "-x", "-C", self.folder], input=archive, check=True)
        return super().prepare()


def _node(kind: str, adapter: int, address: int, entities: object) -> dict[str, object]:
    return {"type": kind, "adapter": f"adapter{adapter}", "address": f"{address:#x}", "entities": entities}


def _wall_switch(adapter: int, job: Job) -> dict[str, dict[str, object]]:
    actions = {trigger: {"out/p0": "TOGGLE"} for trigger in ("press_start", "press_end")}
    button = {"type": "event", "channel": "p0", "interval": f"{job.interval}s", "actions": actions}
    lights = {f"l{n}": {"type": "light", "channel": f"led{n}", "fade": "1min"} for n in range(8)}
    return {
        "keys": _node("pcf8574", 0, INPUTS[0], {"button": button | {"invert": True}}),
        "out": _node("pcf8574", adapter, OUTPUT, _pins("switch", {})),
        "leds": _node("pca9685", adapter, LEDS, lights),
    }


def _pins(kind: str, options: dict[str, str]) -> object:
    return {f"p{pin}": {"type": kind, "channel": f"p{pin}", **options} for pin in range(8)}


class MqttIo(Program):
    name = "mqtt-io"
    online = ("bench/status", b"running")
    output = "bench/output/p0"
    output_bit = 0x80
    most_rounds = 1
    """It takes long, and is far from any target."""
    VENV = ROOT / ".venv-mqtt-io"

    def prepare(self) -> bool:
        if not (self.VENV / "installed").exists():
            subprocess.run([sys.executable, "-m", "venv", self.VENV], check=True)
            pip = [str(self.VENV / "bin/pip"), "install", "--quiet", "--disable-pip-version-check"]
            subprocess.run([*pip, f"mqtt-io=={PEER_VERSION}"], check=True)
            subprocess.run([*pip, "--no-deps", "pcf8574"], check=True)  # it would bring the real smbus
            (self.VENV / "installed").touch()
        return True

    def command(self, job: Job, places: Places, broker: int, folder: Path) -> list[str]:
        chips = {f"in{chip}": INPUTS[chip] for chip in range(job.chips)}
        config = {
            "mqtt": {"host": "127.0.0.1", "port": broker, "topic_prefix": "bench"},
            "reporting": {"enabled": False},
            "options": {"install_requirements": False},
            "gpio_modules": [
                {"name": name, "module": "pcf8574", "i2c_bus_num": 1, "chip_addr": address}
                for name, address in (chips | {"out": OUTPUT} if job.outputs else chips).items()
            ],
            "digital_inputs": [
                {"name": f"{chip}_{pin}", "module": chip, "pin": pin, "poll_interval": job.interval}
                for chip in chips
                for pin in range(8)
            ],
            "digital_outputs": [
                {"name": f"p{pin}", "module": "out", "pin": pin, "retain": True}
                for pin in range(8 if job.outputs else 0)
            ],
        }
        (folder / "config.yaml").write_text(yaml.dump(config))
        return [str(self.VENV / "bin/python"), "-m", "mqtt_io", str(folder / "config.yaml")]

    def input(self, adapter: int, chip: int, pin: int) -> str:
        return f"bench/input/in{chip}_{pin}"


FLOOR, BRIDGE, RELEASE, MQTT_IO = Floor(), Bridge(), Release(), MqttIo()
