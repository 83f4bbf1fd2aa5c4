"""A virtual PC without a network. It sees this computer's files read-only, and one folder that both write."""

import json
import shlex
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import NamedTuple

import yaml

from tests.kernel.image import make_initramfs
from tests.waiting import until

ROOT = Path(__file__).parents[2]
SHARED = "/run/shared"
PYTHON = shlex.quote(sys.executable)
COMMAND = f"{PYTHON} -m bridge"
RUN_TOOLS = """
import sys
from bridge.cli import main
for line in sys.argv[1:]:
    if status := main([*line.split(), "--json"]):
        sys.exit(status)
    print(end=chr(0))
"""
PATIENCE = 120
"""Seconds. The guest's processor is emulated."""
CHANNELS = ("stick0", "stick1")


class Result(NamedTuple):
    status: int
    output: str


class Guest(ExitStack):
    def __init__(self, kernel, folder):
        super().__init__()
        self._kernel, self._folder = kernel, folder
        self.shared = folder / "shared"
        self._lines = []
        self._numbers = count()

    def boot(self):
        self.shared.mkdir()
        arguments = [
            *("qemu-system-x86_64", "-M", "q35", "-m", "768", "-nodefaults", "-nic", "none"),
            *("-display", "none", "-no-reboot", "-kernel", self._kernel / "vmlinuz"),
            *("-initrd", make_initramfs(self._kernel, self._folder)),
            # With fixed addresses, QEMU translates Python's code once and not for every process.
            *("-append", "console=ttyS0 quiet panic=-1 mitigations=off norandmaps"),
            *("-serial", "file:console", "-serial", "stdio", "-qmp", "unix:qmp,server=on,wait=off"),
            *("-virtfs", "local,path=/,mount_tag=root,security_model=none,readonly=on,multidevs=remap"),
            *("-virtfs", "local,path=shared,mount_tag=shared,security_model=none"),
            *("-device", "qemu-xhci", "-device", "virtio-serial"),
        ]
        for name in CHANNELS:
            arguments += ["-chardev", f"socket,id={name},path={name},server=on,wait=off"]
            arguments += ["-device", f"virtserialport,chardev={name},name={name}"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._qemu = subprocess.Popen(arguments, cwd=self._folder, text=True, errors="replace", **pipes)
        self.callback(self._qemu.wait)
        self.callback(self._qemu.kill)
        threading.Thread(target=self._listen, daemon=True).start()
        self.until(lambda: "ready" in self._lines, "the guest to boot")
        self._qmp = self.enter_context(self.connect("qmp").makefile("rw"))
        self.qemu("qmp_capabilities")
        self.check(f"cd {shlex.quote(str(ROOT))}; export PATH=/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8")
        (self.shared / "broker.conf").write_text("user root\nlistener 1883 127.0.0.1\nallow_anonymous true\n")
        self.start(f"mosquitto -c {SHARED}/broker.conf", "broker")
        self.until(lambda: self.run("mosquitto_pub -h 127.0.0.1 -t seen -r -m yes").status == 0, "the broker")
        self.start("mosquitto_sub -h 127.0.0.1 -t '+/+/+' -t seen -v", "messages")
        self.until(lambda: "seen yes" in self.read("messages"), "the observer")

    def _listen(self):
        for line in self._qemu.stdout:
            self._lines.append(line.rstrip("\n"))

    def until(self, condition, what, *files):
        def describe():
            console = self._folder / "console"
            texts = [console.read_text() if console.exists() else "", *map(self.read, files)]
            return "\n".join([what, *self._lines[-5:], *texts])

        def met():
            assert self._qemu.poll() is None, f"QEMU has ended while we wait for {describe()}"
            return condition()

        return until(met, describe, PATIENCE)

    def connect(self, name):
        connection = self.enter_context(socket.socket(socket.AF_UNIX))
        connection.connect(str(self._folder / name))
        return connection

    def qemu(self, command, arguments=None):
        print(json.dumps({"execute": command, "arguments": arguments or {}}), file=self._qmp, flush=True)
        answer = next(one for one in map(json.loads, self._qmp) if one.keys() & {"return", "error"})
        assert "error" not in answer, answer

    def run(self, command):
        mark, first = f"done{next(self._numbers)}", len(self._lines)
        print(f'{{ {command}\n}} </dev/null; echo "\n{mark} $?"', file=self._qemu.stdin, flush=True)
        self.until(lambda: self._lines[-1].startswith(f"{mark} "), command)
        return Result(int(self._lines[-1].split()[1]), "\n".join(self._lines[first:-1]).strip())

    def check(self, command):
        result = self.run(command)
        assert result.status == 0, result.output
        return result.output

    def start(self, command, log):
        """Run in the background, with its output in a shared file. Returns its process id."""
        return int(self.check(f"{command} >>{SHARED}/{log} 2>&1 & echo $!"))

    def read(self, name):
        path = self.shared / name
        return path.read_text(errors="replace") if path.exists() else ""

    def tools(self, *lines):
        """What each command line prints as JSON. They share a process, since starting one takes seconds."""
        self.check(f"{PYTHON} -c {shlex.quote(RUN_TOOLS)} {shlex.join(lines)} 2>&1 >{SHARED}/output")
        return [json.loads(text) for text in self.read("output").split("\0")[:-1]]

    def bus_number(self, name):
        """None if the kernel has no such bus."""
        found = self.run(f"grep -l {shlex.quote(name)} /sys/class/i2c-dev/*/name")
        return None if found.status else int(Path(found.output).parent.name.removeprefix("i2c-"))


class GuestBridge:
    """A bridge in the guest. Its name is its base topic."""

    def __init__(self, guest, name, text):
        self.guest, self.name = guest, name
        mqtt = {"host": "127.0.0.1", "base_topic": name}
        config = {"mqtt": mqtt, "state_dir": f"/run/{name}", **yaml.safe_load(text)}
        (guest.shared / f"{name}.yaml").write_text(yaml.dump(config, sort_keys=False))
        self._process = guest.start(f"{COMMAND} run -c {SHARED}/{name}.yaml", f"{name}.log")

    @property
    def log(self):
        return self.guest.read(f"{self.name}.log")

    def payloads(self, topic):
        pairs = (line.partition(" ") for line in self.guest.read("messages").splitlines())
        return [payload for found, _, payload in pairs if found == f"{self.name}/{topic}"]

    def until(self, condition, what):
        return self.guest.until(condition, what, f"{self.name}.log", "messages")

    def wait(self, topic, payload):
        self.until(lambda: self.payloads(topic)[-1:] == [payload], f"{payload} on {topic}")

    def wait_log(self, text):
        self.until(lambda: text in self.log, f"{text!r} in the log")

    def command(self, entity, payload):
        self.guest.check(f"mosquitto_pub -h 127.0.0.1 -t {self.name}/{entity}/set -m {payload}")
        self.wait(entity, payload)

    def stop(self):
        """Returns the exit status, or None if it was stopped before."""
        process, self._process = self._process, None
        return process and self.guest.run(f"kill {process}; wait {process}").status
