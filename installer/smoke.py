"""Start an installed `backlit`, away from the checkout: its commands, a script, and every page of the window."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

# It runs inside the app, which is the only way to look into a frozen window on every system.
_WINDOW_SCRIPT = """
import asyncio, qasync
from PySide6.QtWidgets import QApplication, QGraphicsView
from gui.app import start_window
from gui.frame.pages import PAGES

async def look():
    window, problems = await start_window(None, None, None, demo=True), []
    window.workspace.noticed.connect(problems.append)
    for page in PAGES:
        window.pages.open(page)
        await asyncio.sleep(0.5)
    assert window.workspace.session.history.state == "NORMAL" and not problems, problems
    assert window.findChildren(QGraphicsView) and not window.windowIcon().pixmap(32).isNull()
    await window.shut_down()
    print("window on", app.platformName())

app = QApplication([])
with qasync.QEventLoop(app) as loop:
    loop.run_until_complete(look())
"""
# The manual promises scripts the standard library and NumPy. Children, such as ssh, get the user's own environment.
_LIBRARY_SCRIPT = """
import concurrent.futures.thread, email.mime.text, html.parser, http.server, logging.handlers, shelve, sqlite3, ssl
import statistics, unittest.mock, urllib.request, wsgiref.simple_server, xml.dom.minidom, xmlrpc.client, zoneinfo
import numpy.fft, numpy.linalg, numpy.ma, numpy.polynomial, numpy.random, os, subprocess, sys

shelve.open("shelf").close()
subprocess.run([sys.argv[1], "--version"], check=True, stdout=subprocess.DEVNULL)
print(subprocess.check_output("set" if os.name == "nt" else "env", shell=True).decode("ascii", "replace"))
"""
# As ssh would, it starts the installed program to ask for a password.
_ASKPASS_SCRIPT = """
import os, subprocess, time
from transports.shell.relay import Relay

relay = Relay(lambda question: question.text[::-1])
words = [relay.variables["SSH_ASKPASS"], "a & b"]
program = subprocess.Popen(words, env=os.environ | relay.variables, stdout=subprocess.PIPE)
while program.poll() is None and not relay.pass_on_a_question():
    time.sleep(0.05)
assert program.communicate()[0] == b"b & a\\n"
relay.close()
"""
_LOADER_VARIABLES = ("LD_LIBRARY_PATH", "QT_PLUGIN_PATH", "_PYI_")


def _for_the_loader(lines: Iterable[str]) -> list[str]:
    return sorted(line for line in lines if line.startswith(_LOADER_VARIABLES))


def smoke_test(program: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        environment["BACKLIT_HOME"] = folder

        def run(*arguments: str) -> str:
            done = subprocess.run(
                [program.resolve(), *arguments],
                cwd=folder,
                env=environment,
                capture_output=True,
                encoding="utf-8",
                timeout=120,
            )
            if done.returncode or "Traceback" in done.stderr:
                raise SystemExit(f"backlit {' '.join(arguments)} gave {done.returncode}:\n{done.stdout}{done.stderr}")
            return done.stdout

        Path(folder, "p.toml").write_text('chip = "rtq4554"\n[fields]\nSLOPE_SEL = "256 ms"\n')
        Path(folder, "window.py").write_text(_WINDOW_SCRIPT)
        Path(folder, "library.py").write_text(_LIBRARY_SCRIPT)
        Path(folder, "ask.py").write_text(_ASKPASS_SCRIPT)
        run("doctor")
        run("run", "ask.py")
        inherited = _for_the_loader(run("run", "library.py", str(program.resolve())).splitlines())
        if inherited != _for_the_loader(f"{name}={value}" for name, value in environment.items()):
            raise SystemExit(f"A child process inherits {inherited}.")
        run("mtp", "program", "p.toml", "--yes", "-b", "sim:board.json")
        run("preview", "p.toml", "--plot", "p.png")
        run("design", "p.toml", "--schematic", "p.svg")
        run("export", "p.toml", "--format", "html")
        stored = json.loads(run("mtp", "read", "--json", "-d", "rtq4554", "-b", "sim:board.json"))["registers"]["0x040"]
        if stored != 0x0090:
            raise SystemExit(f"The simulated MTP holds {stored:#06x}.")
        return run("run", "window.py").strip()


if __name__ == "__main__":
    print(smoke_test(Path(sys.argv[1])))
