"""The system's ssh, so that the user's keys, configuration and jump hosts apply."""

import re

from support.errors import BusError
from transports.shell.channel import ClientChannel, ask_client, find_client, last_line

# No prompt, since nobody could answer it; and none of the extras that a user's configuration sets up for a login.
# Were it the master of a shared connection, ending it would end the user's other sessions.
_OPTIONS = ("BatchMode=yes", "ConnectTimeout=8", "ClearAllForwardings=yes", "RemoteCommand=none", "ControlMaster=no")
# ssh exits with 255 for every failure. Each row: what it writes, the cause, and the next step.
_FAILURES = (
    (
        "Could not resolve hostname",
        "The host name {host} is unknown.",
        "Check its spelling, or use the board's IP address.",
    ),
    (
        "IDENTIFICATION HAS CHANGED",
        "The host key of {host} has changed.",
        "If the board was flashed or swapped, run `{login}` in a terminal, and remove the old key as it says.",
    ),
    (
        "Host key verification failed",
        "The host key of {host} is not known yet.",
        "Run `{login}` once in a terminal, and accept the key.",
    ),
    (
        r"Permission denied \(.*(password|keyboard-interactive)",
        "{host} asks for a password, and Backlit never handles one.",
        "Check the user name, and give the board your key: `ssh-copy-id {target}`.",
    ),
    (
        r"Permission denied \(|Too many authentication failures",
        "{host} does not accept your key.",
        "Check the user name; if the key has a passphrase, load it with `ssh-add`. `{login}` must need no typing.",
    ),
    (
        "Unable to negotiate",
        "{host} offers only methods that this ssh has turned off ({said}).",
        "Allow one for this host in ~/.ssh/config.",
    ),
    (
        "Connection refused",
        "{host} refuses the connection.",
        "Wait until it has booted; check the port, and that its SSH server runs.",
    ),
    (
        "timed out|No route to host|Network is unreachable|Host is down",
        "{host} cannot be reached.",
        "Check the board's power, its network cable and its address.",
    ),
)


def find_ssh() -> str:
    return find_client("ssh", "Install the OpenSSH client (Debian: openssh-client; Windows: an optional feature).")


class SshChannel(ClientChannel):
    def _client(self, *flags: str) -> list[str]:
        command = [find_ssh(), *flags]
        if self.url.user:
            command += ["-l", self.url.user]
        if self.url.port:
            command += ["-p", str(self.url.port)]
        return [*command, "--", self.url.place.strip("[]")]

    def command(self) -> list[str]:
        return [*self._client("-T", *(f"-o{option}" for option in _OPTIONS)), "sh"]

    def board_name(self) -> str:
        """An alias in the user's configuration names the same board as its address does."""
        settings = dict(re.findall(r"^(\w+) (.*?)\r?$", ask_client(self._client("-G")), re.MULTILINE))
        host = settings.get("hostname", self.url.place).lower()
        name = f"ssh://{host}:{settings.get('port', self.url.port or 22)}"
        jump = settings.get("proxyjump")
        return f"{name} behind {jump}" if jump else name

    def explain(self, complaint: str) -> BusError:
        url = self.url
        said = last_line(complaint)
        target = f"{url.user}@{url.place}" if url.user else url.place
        if url.port:
            target = f"-p {url.port} {target}"
        names = {"host": url.place, "target": target, "login": f"ssh {target}", "said": said}
        for pattern, cause, next_step in _FAILURES:
            if re.search(pattern, complaint):
                return BusError(cause.format_map(names), next_step.format_map(names))
        return BusError(
            f"The SSH connection to {url.place} ended{f': {said}' if said else ''}.",
            f"Check the board's power and network, and that `ssh {target} sh` gives a shell.",
        )

    def silence(self) -> BusError:
        return BusError(f"{self.url.place} does not answer over SSH.", "Check the board's power and its network cable.")
