"""Carry ssh's questions to the user, and the answers back.

ssh has no terminal, so that Ctrl-C cannot end it halfway through MTP. It starts askpass.py instead, which calls this
process on the loopback interface. An answer passes through that call and one pipe, and is kept nowhere.
"""

import contextlib
import json
import secrets
import shlex
import socket
import sys
import sysconfig
import tempfile
from pathlib import Path

from transports.shell import askpass
from transports.shell.questions import Asker, Question

_LONGEST_REQUEST = 65536
_REQUEST_TIME = 2.0
_NOTICE = "none"
"""The kind of prompt that wants no answer, such as a reminder to touch a security key."""


class Declined(Exception):
    """The user gave no answer."""


class Relay:
    """For one login."""

    def __init__(self, asker: Asker) -> None:
        self._asker = asker
        self._token = secrets.token_hex(16)
        self._last_prompt = ""
        self.has_asked_for_a_secret = False
        with contextlib.ExitStack() as resources:
            self._program = _program_in(Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="backlit-"))))
            self._server = resources.enter_context(socket.create_server(("127.0.0.1", 0)))
            self._server.setblocking(False)
            self._resources = resources.pop_all()

    def close(self) -> None:
        self._resources.close()

    @property
    def variables(self) -> dict[str, str]:
        """For ssh's environment."""
        call = f"{self._server.getsockname()[1]}:{self._token}"
        return {"SSH_ASKPASS": self._program, "SSH_ASKPASS_REQUIRE": "force", askpass.VARIABLE: call}

    def pass_on_a_question(self) -> bool:
        """If one is waiting. After `Declined`, end ssh before closing this, or it would try an empty password."""
        try:
            link = self._resources.enter_context(self._server.accept()[0])
            link.settimeout(_REQUEST_TIME)
            with link.makefile("rb") as requests:
                request = json.loads(requests.readline(_LONGEST_REQUEST))
            is_our_ssh = secrets.compare_digest(request["token"], self._token)
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return False
        if not is_our_ssh:
            return False
        answer = "" if request["kind"] == _NOTICE else self._ask(request["prompt"], request["kind"])
        with link, contextlib.suppress(OSError):
            link.sendall(f"{answer}\n".encode(errors="surrogateescape"))
        return True

    def _ask(self, prompt: str, kind: str) -> str:
        is_secret = kind != "confirm" and "Are you sure you want" not in prompt
        if not is_secret:  # the answer is yes or no, never a fingerprint
            prompt = prompt.replace("(yes/no/[fingerprint])", "(yes/no)")
        # A server can word a prompt, so it gets no control characters.
        lines = ["".join(filter(str.isprintable, line)) for line in prompt.strip().splitlines()]
        if is_secret and prompt == self._last_prompt:
            lines.insert(0, "That was not accepted.")
        self._last_prompt = prompt
        self.has_asked_for_a_secret |= is_secret
        answer = self._asker(Question("\n".join(lines), is_secret))
        if answer is None:
            raise Declined
        return answer


def _program_in(folder: Path) -> str:
    """SSH_ASKPASS names a program, and can give it no arguments. Backlit's own knows its part by the variable."""
    if getattr(sys, "frozen", False):
        return str(Path(sys.executable).with_stem("backlit"))
    if sys.platform == "win32":  # where a batch file would take a prompt's signs for commands
        return _installed_program()
    script = folder / "askpass"
    script.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, "-I", "-S", askpass.__file__])} "$@"\n')
    script.chmod(0o700)
    return str(script)


def _installed_program() -> str:
    """The one that pip has made, for all users or for this one. Without it, ssh can still use a key."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    programs = [Path(sysconfig.get_path("scripts", scheme), "backlit.exe") for scheme in schemes]
    return str(next(filter(Path.exists, programs), programs[0]))
