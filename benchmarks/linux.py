"""`watch --interval 0 --csv` against a bare smbus2 loop, on a stand-in kernel that takes real 400 kHz time."""

import contextlib
import ctypes
import io
import os
import time
from pathlib import Path
from statistics import median

from smbus2 import SMBus, i2c_msg, smbus2

from backlit.health.monitor import polled_registers
from benchmarks.common import finish, report
from cli.app import run
from tests.rig.bench import new_board

POLLS = 2000
RUNS = 5
READ_TIME = (5 * 9 + 3) / 400e3  # five bytes with their acknowledges, two starts and a stop
board = new_board("rtq4554")
replies = {(0x2C + (at >> 8), at & 0xFF): word.to_bytes(2, "little") for at, word in board.registers.words.items()}
read_times: list[float] = []


def ioctl(fd: int, request: int, argument: object) -> None:
    if request == smbus2.I2C_FUNCS:
        argument.value = 1
    elif request == smbus2.I2C_RDWR:
        read_times.append(start := time.perf_counter())
        pointer = argument.msgs[0]
        reply = argument.msgs[1]
        ctypes.memmove(reply.buf, replies[pointer.addr, ord(pointer.buf[0])], 2)
        while time.perf_counter() < start + READ_TIME:
            pass


def bare_loop() -> None:
    places = [(0x2C + (register.address >> 8), register.address & 0xFF) for register in polled_registers(board.chip)]
    with SMBus(str(node)) as bus:
        for _ in range(POLLS):
            for address, register in places:
                bus.i2c_rdwr(i2c_msg.write(address, [register]), reply := i2c_msg.read(address, 2))
                bytes(reply)


def watch() -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        status = run(
            [*f"watch --interval 0 --count {POLLS} -d rtq4554 -a 0x2C -b".split(), str(node), "--csv", f"{node}.csv"]
        )
    assert status == 0


def polls_a_second(loop) -> float:
    read_times.clear()
    loop()
    return POLLS / (read_times[-1] - read_times[0])


smbus2.ioctl = ioctl
(node := Path(os.environ["BACKLIT_HOME"], "i2c-0")).touch()
bare, ours = map(median, zip(*[(polls_a_second(bare_loop), polls_a_second(watch)) for _ in range(RUNS)], strict=True))
report(
    f"Linux: watch {ours:.0f} polls/s, bare loop {bare:.0f}, ratio {ours / bare:.2f}",
    "0.8 at least",
    ours / bare >= 0.8,
)
finish()
