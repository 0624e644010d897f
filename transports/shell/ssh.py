"""The system's ssh, so that the user's keys, configuration and jump hosts apply."""

import contextlib
import os
import re
from functools import cached_property

from support.errors import BusError
from support.programs import kill_with_children
from transports.shell import ssh_failures
from transports.shell.channel import ClientChannel, ask_client, find_client
from transports.shell.questions import Asker, current_asker
from transports.shell.relay import Declined, Relay
from transports.shell.ssh_failures import LoginRefused
from transports.shell.url import ShellUrl

# None of the extras that a user's configuration sets up for a login. Were it the master of a shared connection,
# ending it would end the user's other sessions.
_OPTIONS = ("ClearAllForwardings=yes", "ForwardX11=no", "RemoteCommand=none", "ControlMaster=no")
_TIME_LIMIT = "ConnectTimeout=8"


def find_ssh() -> str:
    return find_client("ssh", "Install the OpenSSH client (Debian: openssh-client; Windows: an optional feature).")


class SshChannel(ClientChannel):
    def __init__(self, url: ShellUrl) -> None:
        super().__init__(url)
        self._relay: Relay | None = None
        self._refusal: LoginRefused | None = None
        """It lasts, or a monitor that reconnects would ask again every second."""

    def _client(self, *flags: str) -> list[str]:
        command = [find_ssh(), *flags]
        if self.url.user:
            command += ["-l", self.url.user]
        if self.url.port:
            command += ["-p", str(self.url.port)]
        return [*command, "--", self.url.place.strip("[]")]

    @cached_property
    def _settings(self) -> dict[str, str]:
        """What the user's configuration comes to for this board."""
        return dict(re.findall(r"^(\w+) (.*?)\r?$", ask_client(self._client("-G")), re.MULTILINE))

    def board_name(self) -> str:
        """An alias in the user's configuration names the same board as its address does."""
        host = self._settings.get("hostname", self.url.place).lower()
        name = f"ssh://{host}:{self._settings.get('port', self.url.port or 22)}"
        jump = self._settings.get("proxyjump")
        return f"{name} behind {jump}" if jump else name

    def open(self) -> None:
        if self._refusal:
            raise LoginRefused(self._refusal.cause, "Disconnect, and connect again.")
        has_own_askpass = os.environ.get("SSH_ASKPASS") and os.environ.get("SSH_ASKPASS_REQUIRE") == "force"
        if has_own_askpass:
            self._start_ssh([_TIME_LIMIT], {})
            self.wait_for_shell()
        elif asker := current_asker():
            self._open_with_questions(asker)
        else:
            # A jump host's ssh is not given the options, but has the environment.
            self._start_ssh([_TIME_LIMIT, "BatchMode=yes"], {"SSH_ASKPASS_REQUIRE": "never"})
            self.wait_for_shell()

    def _start_ssh(self, options: list[str], variables: dict[str, str]) -> None:
        flags = [f"-o{option}" for option in (*options, *_OPTIONS)]
        self.start([*self._client("-T", *flags), "sh"], variables)

    def _open_with_questions(self, asker: Asker) -> None:
        # Behind a jump host, the time limit would run while the user types that host's password.
        is_direct = self._settings.keys().isdisjoint(("proxyjump", "proxycommand"))
        with contextlib.closing(Relay(asker)) as self._relay:
            display = {"DISPLAY": os.environ.get("DISPLAY") or "none"}  # without one, ssh before 8.4 asks nobody
            self._start_ssh([_TIME_LIMIT] if is_direct else [], self._relay.variables | display)
            try:
                self._log_in(self._relay)
            except LoginRefused as refusal:
                self._refusal = refusal
                raise

    def _log_in(self, relay: Relay) -> None:
        try:
            self.wait_for_shell(relay.pass_on_a_question)
        except BaseException as error:
            assert self._process
            kill_with_children(self._process)
            if isinstance(error, Declined):
                raise LoginRefused(f"The login to {self.url.place} was cancelled.") from None
            raise

    def explain(self, complaint: str) -> BusError:
        has_asked = self._relay is not None and self._relay.has_asked_for_a_secret
        jump = re.sub(r"\[([\d.]+)\]", r"\1", self._settings.get("proxyjump", ""))  # ssh brackets even an IPv4 address
        return ssh_failures.explain(complaint, self.url, jump, has_asked)

    def silence(self) -> BusError:
        return BusError(f"{self.url.place} does not answer over SSH.", "Check the board's power and its network cable.")
