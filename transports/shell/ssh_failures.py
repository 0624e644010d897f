"""Why ssh ended. It exits with 255 for every failure, so only its words tell."""

import re

from support.errors import BusError
from support.programs import last_line
from transports.shell.url import ShellUrl

_DENIED = r"Permission denied \(|Too many authentication failures"
# Each row: what ssh writes, the cause, and the next step.
_FAILURES = (
    (
        "Could not resolve hostname",
        "The host name {name} is unknown.",
        "Check its spelling, or use its IP address.",
    ),
    (
        "(?s)IDENTIFICATION HAS CHANGED.*(Host key verification failed|authentication is disabled.*denied)",
        "The host key of {host} has changed.",
        "If it was flashed or swapped, run `{login}` in a terminal, and remove the old key as it says.",
    ),
    (
        "Host key verification failed",
        "The host key of {host} is not known yet.",
        "Run `{login}` once in a terminal, and accept the key.",
    ),
    (
        r"Permission denied \(.*(password|keyboard-interactive)",
        "Logging in to {host} needs a password or your key's passphrase, and Backlit could not ask for it.",
        "Run this in a terminal, or connect from the window. A script with neither needs a key that is accepted there; "
        "load one that has a passphrase with `ssh-add`.",
    ),
    (
        _DENIED,
        "No key of yours was accepted by {host}.",
        "Check the user name. If the key has a passphrase, run this in a terminal, or load the key with `ssh-add`.",
    ),
    (
        "Unable to negotiate",
        "This ssh has turned off every method that {host} offers ({said}).",
        "Allow one for this host in ~/.ssh/config.",
    ),
    (
        "Connection refused",
        "{Host} refuses the connection.",
        "Wait until it has booted; check the port, and that its SSH server runs.",
    ),
    (
        "timed out|No route to host|Network is unreachable|Host is down",
        "{Host} cannot be reached.",
        "Check its power, its network cable and its address.",
    ),
)
_NOT_FORWARDED = re.compile(r"open failed: (administratively prohibited|connect failed: ([^\r\n]*))")
_ENDED_BEFORE_THE_BOARD = re.compile("UNKNOWN port 65535|kex_exchange_identification")


class LoginRefused(BusError):
    """The user was asked, and declined or gave a wrong answer."""


def explain(complaint: str, url: ShellUrl, jump: str, has_asked: bool) -> BusError:
    """`jump` is the jump host, if any. `has_asked` says that the user has typed a password or a passphrase."""
    if jump and (refusal := _NOT_FORWARDED.search(complaint)):
        return _not_forwarded(url, jump, reason=last_line(refusal[2] or ""))
    is_about_jump = bool(jump and _ENDED_BEFORE_THE_BOARD.search(complaint))
    names = _names_of_jump_host(jump) if is_about_jump else _names_of_board(url)
    failure = next((row for row in _FAILURES if re.search(row[0], complaint)), None)
    said = last_line(complaint)
    if failure is None:
        return BusError(
            f"The SSH connection to {url.place} ended{f': {said}' if said else ''}.",
            f"Check the board's power and network, and that `{_names_of_board(url)['login']} sh` gives a shell.",
        )
    _, cause, next_step = failure
    if has_asked and re.search(_DENIED, complaint):
        return LoginRefused(f"{names['Host']} did not accept the login.", "Check the user name and what you typed.")
    return BusError(cause.format(**names, said=said), next_step.format(**names))


def _not_forwarded(url: ShellUrl, jump: str, reason: str) -> BusError:
    if reason:
        return BusError(
            f"The jump host {jump} cannot reach {url.place}: {reason}.",
            "Check the board's power, and its address and port as the jump host sees them.",
        )
    return BusError(
        f"The jump host {jump} refuses to forward the connection to {url.place}.",
        "Ask its administrator to allow that (AllowTcpForwarding and PermitOpen).",
    )


def _names_of_board(url: ShellUrl) -> dict[str, str]:
    host = url.place.strip("[]")  # ssh takes an IPv6 address without its brackets
    user = f"{url.user}@" if url.user else ""
    port = f"-p {url.port} " if url.port else ""
    return {"name": host, "host": host, "Host": host, "login": f"ssh {port}{user}{host}"}


def _names_of_jump_host(jump: str) -> dict[str, str]:
    first = jump.partition(",")[0]
    login = f"ssh ssh://{first}" if ":" in first else f"ssh {first}"
    return {"name": jump, "host": f"the jump host {jump}", "Host": f"The jump host {jump}", "login": login}
