"""Run guest_tests.py on a real Linux kernel, under QEMU."""

import shlex
import subprocess
import sys

import pytest

from tests.rig.bench import ROOT, need
from tests.rig.guest import guest_command

pytestmark = pytest.mark.slow

INIT = """
mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t devtmpfs dev /host/dev
mount -t tmpfs run /host/run
chroot /host /bin/sh -c {command}
echo "guest status $?"
poweroff -f
"""
ENVIRONMENT = "TMPDIR=/run BACKLIT_HOME=/run PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PATH=/usr/sbin:/usr/bin:/sbin:/bin"
PYTEST = "-m pytest -q --color=no --noconftest -p no:cacheprovider tests/transports/linux/guest_tests.py"


def test_the_linux_transport_on_a_real_kernel(tmp_path):
    need("i2cget", "i2cset", "i2cdump")
    line = f"cd {shlex.quote(str(ROOT))} && {ENVIRONMENT} {shlex.quote(sys.executable)} {PYTEST}"
    modules = ["virtio_pci", "9pnet_virtio", "9p", "uhid", "hid-mcp2221"]
    qemu = guest_command(tmp_path, INIT.format(command=shlex.quote(line)), modules)
    share = "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"
    console = subprocess.run(
        [*qemu, "-nographic", "-serial", "mon:stdio", "-serial", "null", "-virtfs", share],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=800,
    )
    assert "guest status 0" in console.stdout and " passed" in console.stdout, console.stdout[-6000:] + console.stderr
