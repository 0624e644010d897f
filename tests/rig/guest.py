"""Debian's kernel under QEMU, with BusyBox and some modules, and with no network."""

import shutil
import subprocess
from pathlib import Path

from tests.rig.bench import ROOT, missing, need

KERNEL = ROOT / ".cache" / "kernel"
MACHINE = ("-accel", "tcg", "-cpu", "max", "-m", "768", "-nic", "none", "-no-reboot")
_PROLOGUE = """#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in $(cat /modules); do insmod /$module; done
insmod /i2c-stub.ko chip_addr=0x2b,0x2c,0x2d,0x2e,0x38
"""


def guest_command(folder, init, modules=()):
    """The command that boots into the script `init`, with i2c-stub as bus 0."""
    qemu = need("qemu-system-x86_64", "cpio", "modprobe", "busybox")
    if not KERNEL.exists():
        missing("needs a kernel: run tests/transports/linux/fetch_kernel.sh")
    (version,) = (path.name for path in (KERNEL / "lib" / "modules").iterdir())
    query = [need("modprobe"), "-d", KERNEL, "-S", version, "--show-depends", "-a", *modules, "i2c-dev", "i2c-stub"]
    listing = subprocess.check_output(query, text=True).splitlines()
    files = list(dict.fromkeys(Path(line.split()[1]) for line in listing if line.startswith("insmod")))
    root = Path(folder, "initramfs")
    for name in ("bin", "dev", "host", "proc", "sys"):
        (root / name).mkdir(parents=True)
    shutil.copy(need("busybox"), root / "bin")
    for file in files:
        shutil.copy(file, root)
    (root / "modules").write_text(" ".join(file.name for file in files if "stub" not in file.name))
    (root / "init").write_text(_PROLOGUE + init)
    (root / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc > ../initramfs.cpio", shell=True, cwd=root, check=True)
    settings = "console=ttyS0 quiet panic=-1 no_timer_check"  # that check fails on a busy host
    boot = ["-kernel", KERNEL / "boot" / f"vmlinuz-{version}", "-append", settings]
    return [qemu, *MACHINE, *boot, "-initrd", root.with_suffix(".cpio")]
