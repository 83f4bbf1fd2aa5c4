"""Debian's kernel, and an initramfs that runs a shell on this computer's own files."""

import lzma
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "i2c2mqtt/kernel")
MODULES = (
    *("virtio_pci", "virtio_console", "9pnet_virtio", "9p"),
    *("i2c-dev", "i2c-i801", "uhid", "hid-mcp2221", "hid-cp2112", "xhci-pci", "ftdi_sio"),
    "i2c-stub",
)
PARAMETERS = {"i2c-stub": "chip_addr=0x20,0x44,0x48"}
INIT = """\
#!/busybox sh
/busybox mkdir /bin /host
/busybox --install -s /bin
{insmod}
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=loose,ro root /host
mount -t devtmpfs dev /host/dev
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t tmpfs run /host/run
mkdir /host/run/shared
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 shared /host/run/shared
cp /busybox /host/run/busybox
ip link set lo up
exec 3<>/host/dev/ttyS1
stty raw -echo <&3
echo ready >&3
dd bs=4096 <&3 | chroot /host /bin/sh >&3 2>&3
"""


def fetch_kernel():
    """The folder with `vmlinuz` and the modules of the package behind linux-image-amd64."""
    package = re.search(r"Depends: (linux-image-\S+)", _output("apt-cache", "depends", "linux-image-amd64"))
    assert package, "apt knows no linux-image-amd64. Run apt-get update."
    folder = CACHE / package[1]
    if not folder.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            _output("apt-get", "download", package[1], cwd=work)
            _output("dpkg-deb", "-x", next(Path(work).glob("*.deb")), unpacked := Path(work, "unpacked"))
            next(unpacked.rglob("vmlinuz*")).resolve().rename(unpacked / "vmlinuz")
            unpacked.rename(folder)
    return folder


def make_initramfs(kernel, folder):
    files = {path.name.partition(".")[0].replace("-", "_"): path for path in kernel.rglob("*.ko*")}
    (root := folder / "initramfs").mkdir()
    commands = []

    def add(name):
        path, copy = files.get(name.replace("-", "_")), root / f"{name.replace('-', '_')}.ko"
        if path and not copy.exists():  # a module without a file is built in
            code = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
            copy.write_bytes(code)
            for needed in re.search(rb"\0depends=([^\0]*)", code)[1].decode().split(","):
                add(needed)
            commands.append(f"insmod /{copy.name} {PARAMETERS.get(name, '')}")

    for name in MODULES:
        add(name)
    shutil.copy(shutil.which("busybox"), root / "busybox")
    (root / "init").write_text(INIT.format(insmod="\n".join(commands)))
    (root / "init").chmod(0o755)
    names = "\n".join(path.name for path in root.iterdir())
    _output("busybox", "cpio", "-o", "-H", "newc", "-F", folder / "initrd", cwd=root, input=names)
    return folder / "initrd"


def _output(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, f"{command[0]} failed: {result.stderr}"
    return result.stdout
