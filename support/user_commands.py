"""Run a shell command that the user has typed, such as one that switches a bench supply.

Such a command comes from the command line, a script or the window's settings, and never from a file that people share.
"""

import os
import subprocess
import tempfile
from collections.abc import Mapping
from typing import IO

from support.errors import BacklitError
from support.programs import apart, kill_with_children, last_line

LONGEST_COMMAND = 30.0
"""Seconds."""
_MOST_OUTPUT = 65536


class CommandFailed(BacklitError):
    """The user's command did not start, did not end, or ended with an error."""


def run_user_command(command: str, role: str, variables: Mapping[str, str] | None = None) -> str:
    """Returns the end of what it printed. `role` names it in messages, as in "The off command".

    No message repeats the command, since it may hold a password and messages go into logs.
    """
    next_step = "Try it by hand. It gets no terminal here, so it cannot ask for a password."
    # Files and not pipes, which a program that the command leaves running would keep open.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            process = subprocess.Popen(
                command, shell=True, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, **apart(variables)
            )
        except (OSError, ValueError) as error:
            raise CommandFailed(f"{role} does not start: {error}.", next_step) from None
        try:
            status = process.wait(LONGEST_COMMAND)
        except subprocess.TimeoutExpired:
            raise CommandFailed(f"{role} did not end within {LONGEST_COMMAND:g} s.", next_step) from None
        finally:
            if process.returncode is None:
                kill_with_children(process)
        printed = _end_of(output)
        complaint = last_line(_end_of(errors)) or last_line(printed)
    if status:
        raise CommandFailed(f"{role} failed with status {status}{complaint and f': {complaint}'}.", next_step)
    return printed


def _end_of(file: IO[bytes]) -> str:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(0, size - _MOST_OUTPUT))
    return file.read(_MOST_OUTPUT).decode(errors="replace")
