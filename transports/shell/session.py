"""One lasting shell on the board, in which a command runs whole and once, or not at all.

The board runs a loop of one line. It takes requests of the form `#TEXT^#TEXT`, and runs TEXT only if the line has its
end and both halves agree. So a line that was cut, or lost or gained a byte, does nothing; and any other shell that gets
it, as after a reboot, sees a comment. A reply is framed by its request's number, and holds its text twice too.
"""

import random
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from support.errors import BusError
from transports.base import ReplyLost
from transports.shell.channel import Channel, checked
from transports.shell.console import without_noise

START_TIME = 20.0
REPLY_TIME = 5.0
REMINDER_TIME = 0.5
"""How long to wait on a console, after a short line, before asking for the reply to be printed again."""

# The loop is the shell's $1, so that it can start itself again as root. It must work out 6*7, so that a
# terminal's echo of this line cannot pass for _READY.
_SHELL = "sh -c 'eval \"$1\"' sh"
_LOOP = 'echo @$((6*7))@; while IFS=^ read -r a b; do [ "$a" = "$b" ] && eval "${a#?}"; done'
_READY = "@42@"
_NOT_RUN = "damaged"
_FRAME = re.compile(rf"<(\d+):(\d+ \d+ .*?|{_NOT_RUN}):\1:\2:\1>", re.DOTALL)
_TOO_LATE = 99
_FUNCTIONS = (
    "export LC_ALL=C PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin",
    "_now() { u=0; [ -r /proc/uptime ] && read u x </proc/uptime; u=${u%.*}; }",
    '_show() { echo "<$n:$r:$n:$r:$n>"; }',
    '_run() { o=$(eval "$2" 2>&1 </dev/null); s=$?; _now; n=$1 r="$s $u $o"; _show; }',
    f'_again() {{ [ "$n" = "$1" ] || n=$1 r={_NOT_RUN}; _show; }}',
    f"_by() {{ _now; [ $u -lt $1 ] || exit {_TOO_LATE}; }}",
)
"""The functions that the board's shell is given.

- `_run NUMBER COMMAND` keeps the number in n, and "status uptime output" in r.
- `_show` prints them, and `_again` repeats that, or reports that the request never ran.
- `_by SECONDS` exits once the uptime has reached that.
"""


@dataclass(frozen=True)
class Reply:
    status: int
    output: str


class ShellSession:
    """After an error that leaves `is_alive` false, make a new one."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._number = random.randrange(100_000, 900_000)  # a console may still hold replies to an earlier session
        self._booted_at = 0.0
        self.is_alive = False
        try:
            channel.open()
            self._start(f" {{ {_SHELL} '{_LOOP}'; }}")
        except BaseException:
            channel.abandon()
            raise

    def _start(self, line: str) -> None:
        self.is_alive = False
        self._channel.send(line)
        self._wait_for(lambda heard: _READY if _READY in heard else None, START_TIME)
        self._channel.send(checked("; ".join(_FUNCTIONS)))
        self.is_alive = True

    def become_root(self) -> bool:
        """Start the loop again under sudo or Android's su, if either needs no password."""
        for prefix in ("sudo -n", "su 0"):
            if self.run(f"{prefix} id -u 2>/dev/null").output.strip() == "0":
                self._start(checked(f'exec {prefix} {_SHELL} "$1"'))
                return True
        return False

    def define(self, functions: str) -> None:
        # They are defined outside `_run`, whose subshell would lose them.
        self._exchange(f"{functions}; _run", ":", REPLY_TIME)

    def run(self, command: str, extra_time: float = 0) -> Reply:
        """Run a command that holds no single quote."""
        return self._exchange("_run", command, REPLY_TIME + extra_time)

    def run_promptly(self, command: str) -> Reply:
        """Run a command, unless it reaches the board after we have given up, as it can when a cable comes back."""
        deadline = int(time.monotonic() - self._booted_at + REPLY_TIME)
        reply = self.run(f"_by {deadline}; {command}", extra_time=1)
        if reply.status == _TOO_LATE:
            raise BusError("The write reached the board too late, and was not made.", "Check the link, and try again.")
        return reply

    def _exchange(self, call: str, command: str, seconds: float) -> Reply:
        self._number += 1
        number = self._number
        line = checked(f"{call} {number} '{command}'")
        reminder = checked(f"_again {number}") if self._channel.is_noisy else ""
        self.is_alive = False
        try:
            self._channel.send(line)
            text = self._wait_for(partial(_reply_in, number), seconds, reminder, REMINDER_TIME * (1 + len(line) / 200))
        except BusError as error:
            self._channel.abandon()
            raise ReplyLost(error.cause, error.next_step) from None
        self.is_alive = True
        if text == _NOT_RUN:
            raise BusError(
                "A line was damaged on its way to the board, and was not run.",
                "Check the serial cable and its ground, or lower the baud rate.",
            )
        status, uptime, output = text.split(" ", 2)
        self._booted_at = time.monotonic() - int(uptime)
        return Reply(int(status), output)

    def _wait_for(self, find: Callable[[str], str | None], seconds: float, reminder: str = "", pause: float = 0) -> str:
        """The pauses between reminders grow, or a slow line would drown in their answers."""
        heard = ""
        start = time.monotonic()
        while (waited := time.monotonic() - start) < seconds:
            if reminder and waited >= pause:
                self._channel.send(reminder)
                pause = 2 * waited
            heard = heard[-65536:] + self._channel.receive(min(seconds, REMINDER_TIME))
            if found := find(without_noise(heard)):
                return found
        raise self._channel.silence()


def _reply_in(number: int, heard: str) -> str | None:
    return next((frame[2] for frame in _FRAME.finditer(heard) if frame[1] == str(number)), None)
