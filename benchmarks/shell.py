"""A poll of an RTQ4554 over SSH on loopback, against the same i2cget commands in a local shell and in an ssh each."""

import subprocess
import time
from collections.abc import Callable
from statistics import median

import pytest

from backlit.bus.connection import Connection
from backlit.health.monitor import Poller, polled_registers
from benchmarks.common import finish, report
from support.clock import SteppedClock
from tests.rig.remote.fixtures import running_boards

POLLS = 300
SLOW_POLLS = 5


def milliseconds(poll: Callable[[], None]) -> float:
    start = time.perf_counter()
    poll()
    return (time.perf_counter() - start) * 1e3


with pytest.MonkeyPatch.context() as monkeypatch, running_boards(monkeypatch) as start:
    board, sshd = start("ssh")
    chip = board.chip.chip
    commands = [
        f"/usr/sbin/i2cget -y 1 {0x2C + (register.address >> 8):#x} {register.address & 0xFF:#x} w"
        for register in polled_registers(chip)
    ]
    shell = board.start(board.command("sh"), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    connection = Connection.open(chip, sshd.url, clock=SteppedClock())  # on this clock the settings never fall due
    poller = Poller(connection)

    def ours() -> None:
        assert poller.poll().state

    def local() -> None:
        print("; ".join(commands), file=shell.stdin, flush=True)
        assert all(shell.stdout.readline().startswith("0x") for _ in commands)

    def one_ssh_each() -> None:
        for command in commands:
            subprocess.run(["ssh", "-T", "root@alias", command], check=True, capture_output=True)

    ours()
    pairs = [(milliseconds(ours), milliseconds(local)) for _ in range(POLLS)]
    over_ssh, baseline = map(median, zip(*pairs, strict=True))
    naive = median(milliseconds(one_ssh_each) for _ in range(SLOW_POLLS))
    connection.close()

ratio = over_ssh / baseline
gain = naive / over_ssh
report(
    f"SSH: a poll takes {over_ssh:.1f} ms, a local shell {baseline:.1f}, ratio {ratio:.2f}", "1.3 at most", ratio <= 1.3
)
report(f"SSH: one ssh a register takes {naive:.0f} ms, {gain:.0f} times as long", "20 at least", gain >= 20)
finish()
