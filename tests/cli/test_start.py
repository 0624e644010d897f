import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.rig.bench import ROOT
from tests.rig.fake_i2c_dev import only_linux

HEAVY = {
    "numpy",
    "msgspec",
    "tomlkit",
    "pyftdi",
    "serial",
    "importlib.metadata",
    "backlit.decode",
    "transports.simulator",
}


@only_linux
@pytest.mark.parametrize("command", ["get SLOPE_SEL", "set SLOPE_SEL=1ms", "dump", "faults"])
def test_a_command_on_a_linux_bus_loads_nothing_heavy(command):
    words = [*command.split(), "-d", "rtq4554", "-b", str(Path("absent").resolve())]
    script = f"import sys, main; assert main.main({words!r}) == 3; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)}, text=True
    )
    assert HEAVY & set(loaded.split()) == set() and "smbus2" in loaded.split()
