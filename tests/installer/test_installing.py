"""The wheel, a git URL and the Windows installer's script."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from installer.build import write_icon
from installer.smoke import smoke_test
from installer.windows.setup_program import build_setup
from tests.rig.bench import ROOT, need

pytestmark = pytest.mark.slow


@pytest.fixture
def checkout():
    """A repository of the project's files as they are now."""
    need("git")
    listed = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True).splitlines()
    for name in filter(lambda name: (ROOT / name).exists(), listed):
        Path("checkout", name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, Path("checkout", name))
    for words in ("init -q", "add .", "-c user.name=test -c user.email=test@example.invalid commit -qm test"):
        subprocess.run(["git", *words.split()], cwd="checkout", check=True)
    return Path("checkout").resolve()


@pytest.mark.skipif(sys.platform != "linux", reason="uses Xvfb")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_gives_a_working_backlit_away_from_the_checkout(checkout, monkeypatch, source):
    need("Xvfb")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "env"], check=True)
    target = f"git+{checkout.as_uri()}"
    if source == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "--outdir", "wheels", checkout], check=True, capture_output=True
        )
        (target,) = Path("wheels").glob("*.whl")
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", "env/bin/python", "install", "-q", "--no-deps", target],
        check=True,
        capture_output=True,
    )
    shutil.rmtree(checkout)
    # The dependencies are borrowed. A plain path brings no .pth files along, so the checkout stays out of reach.
    (next(Path("env/lib").glob("*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    reader, writer = os.pipe()
    with subprocess.Popen(
        ["Xvfb", "-displayfd", str(writer), "-noreset"], pass_fds=[writer], stderr=subprocess.DEVNULL
    ) as server:
        try:
            monkeypatch.setenv("DISPLAY", f":{os.read(reader, 16).decode().strip()}")
            monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
            assert smoke_test(Path("env/bin/backlit")) == "window on xcb"
        finally:
            server.terminate()


def test_the_app_starts_without_fcntl_and_smbus2():
    script = """
import sys
sys.modules["fcntl"] = sys.modules["smbus2"] = None
import main, gui.app
assert main.main(["buses"]) == main.main(["faults", "-d", "rtq4554", "-b", "sim"]) == 0
del sys.modules["fcntl"]  # a real bus takes its lock first, and every system with /dev has fcntl for that
assert main.main(["dump", "-d", "rtq4554", "-b", "/dev/i2c-999"]) == 3
sys.modules["fcntl"] = None
start = gui.app.start_window
async def start_and_close(*arguments, **options):
    window = await start(*arguments, **options)
    await window.start.look_around()
    print("window with", window.workspace.session.history.state)
    window.close()
    return window
gui.app.start_window = start_and_close
sys.exit(main.main(["--demo"]))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "window with NORMAL" in done.stdout, done.stderr
    assert "needs Linux" in done.stderr, done.stderr


def test_the_nsis_script_compiles(tmp_path):
    need("makensis")
    (tmp_path / "bundle").mkdir()
    (tmp_path / "bundle" / "backlitw.exe").write_text("stands in for the Windows build")
    write_icon(tmp_path / "icon.ico")
    assert (
        build_setup(tmp_path / "bundle", tmp_path / "icon.ico", tmp_path / "backlit-setup.exe").read_bytes()[:2]
        == b"MZ"
    )
