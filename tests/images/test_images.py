"""The two images, built with Buildah and run between a broker and a simulated adapter on loopback.

`make test-images` runs this, as root. BASE names a local image to use in place of the Dockerfiles' own.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from tests.app.supervisor import MANIFEST, Supervisor
from tests.bridge.config.configs import ROOT
from tests.waiting import until

pytestmark = pytest.mark.timeout(1200)

BUILDAH = ["buildah", "--storage-driver", "vfs"]
SHED = """
adapters:
  shed: {type: coptonix_lan}
devices:
  relays: {type: pcf8574, adapter: shed, address: 0x20, entities: {pump: {type: switch, channel: p0}}}
"""


def buildah(*arguments):
    return subprocess.run(
        [*BUILDAH, *arguments], stdout=subprocess.PIPE, text=True, check=True
    ).stdout.strip()


@contextmanager
def running(context, bench, environment):
    """Yields the start of a command line that runs inside. Buildah leaves ENTRYPOINT and CMD to us."""
    base = ["--pull-never", "--build-arg", f"BASE={os.environ['BASE']}"] if os.environ.get("BASE") else []
    image = buildah("bud", "--quiet", "--isolation", "chroot", "--format", "docker", *base, context).split()[
        -1
    ]
    config = json.loads(buildah("inspect", "--type", "image", image))["Docker"]["config"]
    container = buildah("from", image)
    bench.state_dir.mkdir(exist_ok=True)
    os.chown(bench.state_dir, 1000, 1000)
    bench.file.parent.chmod(0o755)
    inside = [*BUILDAH, "run", "--isolation", "chroot", *(f"--env={k}={v}" for k, v in environment.items())]
    inside += ["-v", f"{bench.file.parent}:/config", "-v", f"{bench.state_dir}:/data", container, "--"]
    # The shell tells the bridge's process id, since Buildah would not pass SIGTERM on as it is.
    command = [
        "sh",
        "-c",
        'echo $$ >/data/pid; exec "$@"',
        "-",
        *(config["Entrypoint"] or ()),
        *config["Cmd"],
    ]
    with bench.log_file.open("a") as log:
        process = subprocess.Popen([*inside, *command], stdin=subprocess.DEVNULL, stderr=log)
    try:
        bench.wait_online("bridge", "relays")
        yield inside, config
        os.kill(int(Path(bench.state_dir, "pid").read_text()), signal.SIGTERM)
        assert process.wait(30) == 0
    finally:
        process.terminate()
        process.wait()
        buildah("rm", container)
        buildah("rmi", image)


def test_the_plain_image(make_bench):
    bench = make_bench(SHED)
    bench.file.write_text(yaml.dump({key: bench.config[key] for key in ("mqtt", "adapters", "devices")}))
    with running(ROOT, bench, {}) as (inside, config):
        bench.command("relays/pump", "OFF")
        assert bench.parts["relays"].output("p0") is False
        subprocess.run([*inside, *config["Healthcheck"]["Test"][1:]], check=True)
    assert (bench.state_dir / "state.db").stat().st_uid == 1000


def test_the_apps_image(make_bench, tmp_path):
    subprocess.run([sys.executable, ROOT / "app/build.py", tmp_path / "app"], check=True)
    bench = make_bench(SHED)
    bench.file.write_text(yaml.dump({key: bench.config[key] for key in ("adapters", "devices")}))
    with Supervisor() as supervisor:
        supervisor.provide(bench.broker.port)
        with running(tmp_path / "app", bench, supervisor.environment) as (inside, _):
            assert "<title>" in supervisor.browse("GET", "").text
            supervisor.browse("POST", "api/command", {"topic": "relays/pump/set", "payload": "OFF"})
            until(lambda: bench.parts["relays"].output("p0") is False)
            for hook, present in (("backup_pre", True), ("backup_post", False)):
                subprocess.run([*inside, *MANIFEST[hook].split()], check=True)
                assert (bench.state_dir / "snapshot.zip").exists() == present
