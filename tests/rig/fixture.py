"""A production fixture: boards that are separate objects, one of which is fitted, and a run that is polled."""

import copy
import functools

from backlit.bus.connection import Connection
from backlit.bus.link import Link
from backlit.health.monitor import Poller
from backlit.mtp.plan import make_plan
from backlit.mtp.run import ProductionRun
from backlit.mtp.runfile import draft_run, open_runs, run_to_resume, save_run
from backlit.profiles.profile import Profile
from support.clock import SteppedClock
from tests.rig.bench import connect, new_board
from transports.base import BusOptions, Transport, no_answer
from transports.simulator.board import SimulatedBoard

# One register in each half of the image, and their words as the datasheet gives them.
IMAGE = {"SLOPE_SEL": 4, "PL_TSS": 1}
IMAGE_WORDS = {0x040: 0x0090, 0x2B0: 0xCE03}
COMMAND = (0x2C, b"\xfe\x00\x80")


@functools.cache
def _booted():
    return new_board("rtq4554")


def holds_image(board):
    board.catch_up()
    mtp = board.state.mtp
    factory = {address: board.chip.registers[address].reset for address in mtp.stored}
    return mtp.stored == factory | IMAGE_WORDS and mtp.checksum_good and not mtp.busy_ms


class Fixture(Transport):
    """`before()` is called ahead of each transfer."""

    def __init__(self, start=True):
        self.clock = SteppedClock()
        self.chip = _booted().chip
        super().__init__("fixture:1", BusOptions(clock=self.clock))
        self.board = self.blank_board()
        self.before = None
        self.commands = 0
        self.connect()
        if start:
            file = draft_run(self.connection, Profile(self.chip, IMAGE), "panel.toml")
            save_run(file)
            self.run = ProductionRun(file, self.chip)

    def connect(self):
        self.connection = Connection(Link(self, self.chip, 0x2C, self.clock))
        self._poller = Poller(self.connection)

    def restart(self):
        self.connect()
        self.run = ProductionRun(run_to_resume(open_runs(self.chip)[0], self.connection), self.chip)

    def blank_board(self):
        return SimulatedBoard(self.chip, self.clock, copy.deepcopy(_booted().state))

    def programmed_board(self):
        board = self.blank_board()
        board.state.mtp.stored |= IMAGE_WORDS
        board.state.registers |= IMAGE_WORDS
        return board

    def _fitted(self, address):
        if self.before:
            self.before()
        if self.board is None:
            raise no_answer(address)
        return self.board

    def read(self, address, register, length):
        return self._fitted(address).read(address, register, length)

    def write(self, address, data):
        try:
            self._fitted(address).write(address, data)
        finally:
            self.commands += (address, data) == COMMAND

    def poll(self, times=2):
        for _ in range(times):
            self.clock.sleep(0.6)
            self.run.observe(self._poller.poll(), self.connection.contact)
        return self.run.display

    def swap(self, board=None):
        board = board or self.blank_board()
        self.board = None
        self.poll()
        self.board = board
        return self.poll()

    def scan(self, serial):
        self.run.scan(serial)
        return self.go_on()

    def go_on(self):
        if not self.run.is_due:
            self.poll()
        if self.run.is_due:
            self.run.program(self.connection)
        return self.run.display


def planned(fields=IMAGE):
    connection, board = connect("rtq4554")
    return connection, board, make_plan(connection, Profile(connection.chip, fields), "p.toml")
