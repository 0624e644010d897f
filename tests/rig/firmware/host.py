"""The other end of main.c: it carries the driver's transfers to simulated boards."""

import contextlib
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from support.errors import BusError
from tests.rig.bench import need

WARNINGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wcast-qual", "-Werror"]
_SANITIZERS = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
_RESULTS = ("OK", "ARGUMENT", "BUS", "IDENTITY", "VERIFY", "PIN")


class Outcome(NamedTuple):
    result: str
    faults: set[str]
    restored: bool
    needs_enable_cycle: bool


class Firmware:
    """`meddle(transfer)` may be set to stand between the driver and a board. `transfer()` carries the real one out."""

    def __init__(self, process, header, boards):
        self._process = process
        self._fault_bits = {name: int(bit) for name, bit in re.findall(r"_FAULT_(\w+) \(.* << (\d+)u\)", header)}
        self.boards = boards
        self.writes = []
        self.meddle = lambda transfer: transfer()

    def call(self, name, argument=0, unit=0):
        self._send(f"{name} {unit} {argument}")
        while True:
            line = self._process.stdout.readline()
            assert line, "the driver has crashed"
            kind, *words = line.split()
            numbers = [int(word, 16) for word in words]
            if kind == "done":
                result, faults, restored, needs_cycle = numbers
                names = {name for name, bit in self._fault_bits.items() if faults >> bit & 1}
                return Outcome(_RESULTS[result], names, bool(restored), bool(needs_cycle))
            self._send(self._serve(kind, self.boards[numbers[0]], *numbers[1:]))

    def init(self, unit=0):
        return self.call("init", self.boards[unit].state.machine.address, unit)

    def _send(self, line):
        print(line, file=self._process.stdin, flush=True)

    def _serve(self, kind, board, first, *rest):
        if kind == "wait":
            board.clock.sleep(first / 1000)
            return "0"
        length = rest[1] if kind == "read" else 0

        def transfer():
            if kind == "read":
                return board.read(first, *rest)
            self.writes.append(bytes([first, *rest]).hex(" ").upper())
            board.write(first, bytes(rest))
            return b""

        try:
            return f"0 {self.meddle(transfer)[:length].hex(' ')}"
        except BusError:
            return f"1 {'5a ' * length}"  # a failed read may leave anything in the buffer


@contextlib.contextmanager
def running(folder, chip_id, *boards):
    """Compiles the driver in `folder` with the sanitizers."""
    header = Path(folder, f"{chip_id}.h").read_text(encoding="utf-8")
    offered = [f"-DHAS_{name.upper()}" for name in ("set_brightness", "set_step") if f"_{name}({chip_id}_t" in header]
    program = Path(folder, "firmware").resolve()
    sources = [Path(folder, f"{chip_id}.c"), Path(__file__).with_name("main.c")]
    names = [f"-DCHIP={chip_id}", f'-DHEADER="{chip_id}.h"', f"-I{folder}", *offered]
    subprocess.run([need("gcc"), "-std=c99", *_SANITIZERS, *names, *sources, "-o", program], check=True)
    # The leak checker needs ptrace, which containers often refuse, and the driver has no heap.
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "env": {"ASAN_OPTIONS": "detect_leaks=0"}}
    with subprocess.Popen([program], text=True, **options) as process:
        yield Firmware(process, header, list(boards))
    assert process.returncode == 0
