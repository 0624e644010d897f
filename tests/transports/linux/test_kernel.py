"""Run guest_tests.py on a real Linux kernel with i2c-stub, under QEMU."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tests.rig.bench import ROOT, missing, need

KERNEL = ROOT / ".cache" / "kernel"
INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in $(cat /modules); do insmod /$module; done
insmod /i2c-stub.ko chip_addr=0x2b,0x2c,0x2d,0x2e,0x38
mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t devtmpfs dev /host/dev
mount -t tmpfs run /host/run
chroot /host /bin/sh -c {command}
echo "guest status $?"
poweroff -f
"""


def test_the_linux_transport_on_a_real_kernel():
    qemu = need("qemu-system-x86_64", "cpio", "modprobe", "i2cget", "i2cset", "i2cdump", "busybox")
    if not KERNEL.exists():
        missing("needs a kernel: run tests/transports/linux/fetch_kernel.sh")
    (version,) = (path.name for path in (KERNEL / "lib" / "modules").iterdir())
    wanted = ["virtio_pci", "9pnet_virtio", "9p", "i2c-dev", "i2c-stub"]
    listing = subprocess.check_output(
        [need("modprobe"), "-d", KERNEL, "-S", version, "--show-depends", "-a", *wanted], text=True
    )
    modules = list(dict.fromkeys(Path(line.split()[1]) for line in listing.splitlines() if line.startswith("insmod")))
    for folder in ("initramfs/bin", "initramfs/host"):
        Path(folder).mkdir(parents=True)
    shutil.copy(need("busybox"), "initramfs/bin")
    for module in modules:
        shutil.copy(module, "initramfs")
    Path("initramfs/modules").write_text(" ".join(module.name for module in modules if "stub" not in module.name))
    environment = "TMPDIR=/run BACKLIT_HOME=/run PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PATH=/usr/sbin:/usr/bin:/sbin:/bin"
    pytest = shlex.join(
        [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--color=no",
            "--noconftest",
            "-p",
            "no:cacheprovider",
            "tests/transports/linux/guest_tests.py",
        ]
    )
    Path("initramfs/init").write_text(
        INIT.format(command=shlex.quote(f"cd {shlex.quote(str(ROOT))} && {environment} {pytest}"))
    )
    Path("initramfs/init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc > ../initramfs.cpio", shell=True, cwd="initramfs", check=True)
    machine = [
        "-accel",
        "tcg",
        "-cpu",
        "max",
        "-m",
        "768",
        "-nic",
        "none",
        "-nographic",
        "-no-reboot",
        "-initrd",
        "initramfs.cpio",
    ]
    share = "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"
    boot = [
        "-kernel",
        KERNEL / "boot" / f"vmlinuz-{version}",
        "-append",
        "console=ttyS0 quiet panic=-1",
        "-virtfs",
        share,
    ]
    console = subprocess.run(
        [qemu, *machine, *boot], stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=800
    )
    assert "guest status 0" in console.stdout and " passed" in console.stdout, console.stdout[-6000:] + console.stderr
