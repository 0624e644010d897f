import os
import subprocess
from pathlib import Path

import pytest

from installer.windows.proof.app import DATA, FOLDER, install, uninstall


@pytest.fixture(scope="session", autouse=True)
def new_user():
    if FOLDER.exists() or DATA.exists():
        pytest.exit(f"The proof would disturb {FOLDER} or {DATA}. Run it on a machine that has no Backlit.", 2)
    for name in [name for name in os.environ if name.startswith(("PYTHON", "BACKLIT_", "QT_"))]:
        del os.environ[name]
    yield
    if (FOLDER / "uninstall.exe").exists():
        uninstall()


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """Each test starts with Backlit installed, in a folder whose name no code page holds."""
    if not (FOLDER / "backlit.exe").exists():
        assert install() == 0
    folder = tmp_path / "Prüfung 試験 №1"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("профиль 1.toml").write_text('format = 1\nchip = "rtq4554"\n[fields]\nSLOPE_SEL = "256 ms"\n')


@pytest.fixture
def start():
    """Start a program that is ended after the test, if it has not ended by itself."""
    started = []

    def popen(*command, **options):
        started.append(subprocess.Popen([str(word) for word in command], **options))
        return started[-1]

    yield popen
    for process in started:
        process.kill()
        process.wait(60)
