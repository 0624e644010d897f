"""The simulated board as a bus: `sim` for a fresh one, `sim:FILE` for one that lasts."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from devices.description.catalog import DEMO_CHIP, load_chip
from support.errors import InputError
from transports.base import BusInfo, BusOptions, Transport
from transports.simulator.board import SimulatedBoard
from transports.simulator.storage import read_board, write_board


class SimulatorTransport(Transport):
    def __init__(self, url: str, options: BusOptions) -> None:
        super().__init__(url, options)
        _, colon, name = url.partition(":")
        if colon and not name:
            raise InputError("sim: names no file.", "Write sim for a fresh board, or sim:FILE for one that lasts.")
        self._path = Path(name).expanduser() if name else None
        self._stamp = self._file_stamp()
        if self._path and self._stamp:
            chip, saved = read_board(self._path, options.chip)
            self.simulation = SimulatedBoard(chip, options.clock, saved.board)
            self.simulation.load(saved.board, saved.time)
        else:
            self.simulation = SimulatedBoard(options.chip or load_chip(DEMO_CHIP), options.clock)
            self._save()

    @classmethod
    def lock_name(cls, url: str) -> str:
        name = url.partition(":")[2]
        return f"sim:{Path(name).expanduser().resolve()}" if name else ""

    @classmethod
    def discover(cls) -> list[BusInfo]:
        return [BusInfo("sim", "Simulated board")]

    def _file_stamp(self) -> tuple[int, int] | None:
        """Tells whether the file has been replaced. A missing or empty file has none."""
        try:
            status = self._path.stat() if self._path else None
        except OSError:
            return None
        return (status.st_mtime_ns, status.st_ino) if status and status.st_size else None

    def _save(self) -> None:
        if self._path:
            write_board(self._path, self.simulation)
            self._stamp = self._file_stamp()

    def current(self) -> SimulatedBoard:
        """The board, with whatever another command has done to its file."""
        if self._path and (stamp := self._file_stamp()) not in (self._stamp, None):
            _, saved = read_board(self._path, self.simulation.chip)
            self.simulation.load(saved.board, saved.time)
            self._stamp = stamp
        return self.simulation

    @contextlib.contextmanager
    def changing(self) -> Iterator[SimulatedBoard]:
        board = self.current()
        try:
            yield board
        finally:
            self._save()

    def write(self, address: int, data: bytes) -> None:
        with self.changing() as board:
            board.write(address, data)

    def read(self, address: int, register: int, length: int) -> bytes:
        board = self.current()
        data = board.read(address, register, length)
        clearing_bytes = (at & 0xFF for at, one in board.chip.registers.items() if one.read_clear_mask)
        if self._path and any(data) and register in clearing_bytes:  # the read has changed the board
            self._save()
        return data

    @property
    def controls_enable(self) -> bool:
        return True

    def set_enable(self, high: bool) -> None:
        with self.changing() as board:
            board.set({"enable": high})

    def interrupt_asserted(self) -> bool | None:
        self.simulation.catch_up()
        return self.simulation.machine.interrupt_asserted()
