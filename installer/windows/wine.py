"""Wine 10 in a Debian 13 root of its own. Debian 12's Wine 8 aborts Qt at its start."""

import contextlib
import os
import platform
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from installer.places import ROOT
from installer.windows.cache import CACHE, made_once

SUITE = "trixie"
PACKAGES = ("wine", "wine64", "fonts-wine", "fonts-dejavu-core", "libxrender1", "libxi6", "libxcursor1", "libxrandr2")
SCREEN = "1280x672"  # 1280x720 less the task bar of Windows 11
# A space, and letters that no single code page holds. Every per-user path contains it.
USER = "Zoë Иванова 李"
CHECKOUT = r"C:\checkout"
PYTHON = r"C:\python\python.exe"

_DEBIAN = CACHE / "debian"
_TEMPLATE = CACHE / "prefix"
_HOST_TOOLS = {"debootstrap": "debootstrap", "makensis": "nsis", "Xvfb": "xvfb", "unshare": "util-linux"}
_ENVIRONMENT = {
    "PATH": "/usr/bin",
    "HOME": "/tmp",
    "USER": USER,
    "LANG": "C.UTF-8",
    "WINEPREFIX": "/prefix",
    "WINEDEBUG": "-all",
    # Otherwise Wine offers to download .NET and a browser, and a crash waits for ever in a dialog.
    "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe,winemenubuilder.exe=",
    "PYTHONPYCACHEPREFIX": r"C:\python\compiled",  # the checkout's own compiled files name Linux paths
}
# A desktop gives windows their frames. Without drive Z, no Linux file is in a program's reach.
_NEW_PREFIX = rf"""
mkdir -p /prefix/dosdevices /prefix/drive_c/checkout /prefix/drive_c/python /prefix/drive_c/windows/Fonts
ln -s ../drive_c /prefix/dosdevices/c:
cp /usr/share/fonts/truetype/dejavu/*.ttf /prefix/drive_c/windows/Fonts
wine wineboot --init
wine reg add 'HKCU\Software\Wine\Explorer' /v Desktop /d screen /f
wine reg add 'HKCU\Software\Wine\Explorer\Desktops' /v screen /d {SCREEN} /f
wineserver --wait
"""
# Windows' Python cannot use every kind of Linux file as its output, but it can use a pipe. A program that was left
# running would hold that pipe open, so this prefix's server is ended.
_RUN = """
set -o pipefail
cd /prefix/drive_c/checkout
: | { wine "$@" 2>&1; status=$?; wineserver --kill; exit $status; } | cat
"""


def set_up_wine() -> None:
    if platform.system() != "Linux" or platform.machine() != "x86_64" or not shutil.which("apt-get"):
        raise SystemExit("This needs Debian on x86-64. On Windows itself, run `py dev installer`.")
    _install_host_tools()
    made_once(_DEBIAN, [SUITE, *PACKAGES], _bootstrap)
    made_once(_TEMPLATE, [SUITE, USER, _NEW_PREFIX], _make_prefix)


def run_python(python: Path, arguments: Sequence[str], minutes: float) -> int:
    """Run Windows' Python in the checkout, on a Windows that nothing has used yet. Returns the exit status."""
    with tempfile.TemporaryDirectory(dir=CACHE, prefix="run-") as prefix:
        subprocess.run(["cp", "--archive", "--reflink=auto", f"{_TEMPLATE}/.", prefix], check=True)
        folders = {Path(prefix): "/prefix", ROOT: "/prefix/drive_c/checkout", python: "/prefix/drive_c/python"}
        return _enter(folders, ["bash", "-c", _RUN, "bash", PYTHON, *arguments], minutes)


def _as_root(*command: str | Path) -> list[str | Path]:
    return [*command] if os.geteuid() == 0 else ["sudo", *command]


def _install_host_tools() -> None:
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    missing = [package for tool, package in _HOST_TOOLS.items() if not shutil.which(tool, path=search)]
    if missing:
        apt = _as_root("env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-y")
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "--no-install-recommends", "install", *missing], check=True, stdout=subprocess.DEVNULL)


def _mirror() -> str:
    """The Debian mirror that this machine's own apt uses."""
    subprocess.run(_as_root("apt-get", "-qq", "update"), check=True)
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"]
    mirrors = subprocess.check_output(query, text=True).split()
    if not mirrors:
        raise SystemExit("apt has no Debian mirror among its sources. This needs a Debian machine.")
    return mirrors[0]


def _bootstrap(folder: Path) -> None:
    subprocess.run(_as_root("rm", "-rf", "--one-file-system", folder), check=True)
    command = ["debootstrap", "--variant=minbase", f"--include={','.join(PACKAGES)}", SUITE, str(folder), _mirror()]
    if subprocess.call(_as_root(*_contained(20), *command), stdout=subprocess.DEVNULL):
        raise SystemExit(f"debootstrap failed. See {folder / 'debootstrap' / 'debootstrap.log'}.")


def _make_prefix(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    if _enter({folder: "/prefix"}, ["bash", "-ec", f"exec >/prefix/made.log 2>&1\n{_NEW_PREFIX}"], 10):
        raise SystemExit(f"Wine could not make its Windows folders. See {folder / 'made.log'}.")


def _contained(minutes: float) -> list[str]:
    """The start of a command whose mounts and processes all end with it: by itself, at Ctrl-C, or at the limit."""
    limit = ["timeout", "--foreground", "--verbose", "--signal=KILL", f"{minutes}m"]
    return [*limit, "unshare", "--mount", "--pid", "--fork", "--kill-child"]


def _enter(folders: Mapping[Path, str], command: Sequence[str], minutes: float) -> int:
    with _screen() as display:
        mounts = [word for pair in {**folders, Path("/tmp/.X11-unix"): "/tmp/.X11-unix"}.items() for word in pair]
        environment = [f"{name}={value}" for name, value in {**_ENVIRONMENT, "DISPLAY": display}.items()]
        enter = [Path(__file__).with_name("enter.sh"), _DEBIAN, f"{os.getuid()}:{os.getgid()}", *mounts, "--"]
        return subprocess.call(_as_root(*_contained(minutes), *enter, "env", "-i", *environment, *command))


@contextlib.contextmanager
def _screen() -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-nolisten", "tcp", "-screen", "0", f"{SCREEN}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise SystemExit("Xvfb did not start.")
            yield f":{number}"
        finally:
            server.terminate()
