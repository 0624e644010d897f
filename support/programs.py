"""Start other programs out of the terminal's reach."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from typing import Any


def apart(variables: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Options for `Popen`. With no terminal, a program cannot prompt there, and Ctrl-C cannot end it halfway."""
    environment = {**os.environ, **(variables or {})}
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP, "env": environment}
    if getattr(sys, "frozen", False):  # the bundle's libraries are not those that the system's programs need
        environment.pop("LD_LIBRARY_PATH", None)
        if original := environment.get("LD_LIBRARY_PATH_ORIG"):
            environment["LD_LIBRARY_PATH"] = original
    return {"start_new_session": True, "env": environment}


def kill_with_children(process: subprocess.Popen[bytes]) -> None:
    """For a program that was started `apart`."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/f", "/t", "/pid", str(process.pid)], capture_output=True, **apart())
        elif process.poll() is None:  # or its number may have passed to another program
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def last_line(text: str) -> str:
    """Another program's last words, fit to stand in a message."""
    lines = text.strip().splitlines() or [""]
    return "".join(filter(str.isprintable, lines[-1]))[:200].rstrip(".")
