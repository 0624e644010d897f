import platform
import subprocess
from pathlib import Path

import pytest

from installer.linux.deb import glibc_floor
from tests.rig.bench import need


def library_calling(function):
    need("gcc", "readelf")
    Path("a.c").write_text(f"void {function}(void); void call(void) {{ {function}(); }}")
    subprocess.run(["gcc", "-shared", "-fPIC", "-fno-builtin", "-w", "a.c", "-o", f"{function}.so"], check=True)
    return Path(f"{function}.so")


@pytest.mark.skipif((platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="glibc's history on x86-64")
def test_the_glibc_floor_is_that_of_the_newest_symbol():
    """The versions are from each function's manual page."""
    old = library_calling("pipe2")
    new = library_calling("getrandom")
    assert glibc_floor([old]) == "2.9"
    assert glibc_floor([new, old]) == "2.25"
