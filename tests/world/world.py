"""The fixture and its bus. Every write is checked here, as it reaches a board."""

import random

from backlit.bus.allow import NOTHING
from backlit.bus.connection import Connection
from devices.description.catalog import load_chip
from devices.physics.board import Board
from support.clock import SteppedClock
from tests.world.boards import ADDRESSES, FAULTS, LAYOUTS, MTP_CONTROL, PROGRAM, PhysicalBoard
from tests.world.computer import Computer
from transports.base import ReplyLost, Transport, no_answer

# The RTQ4554 gives 3120 V / R_ISET at full scale, is rated 170 mA, and with VIN_UVLO at 3 needs about 7.3 V.
_PARTS = {"strings": 4, "input_fet": "p", "r_iset": "31.6k", "vin_min": "9 V", "vin_max": "16 V"}
DESIGNS = {
    "rtq4554": [_PARTS, _PARTS | {"r_iset": "13k"}, _PARTS | {"vin_min": "5 V", "vin_max": "5.5 V"}],
    "mpq3364": [{"strings": 4, "r_iset": "16.5k"}],
}
_RATED = 0.170 * 1.01
VALUES = {
    "rtq4554": {
        "LED_CURRENT": (0x100, 0x333, 0xA00, 0xE66, 0xFFF),
        "DP_BRT": (0x1000, 0x8000, 0xFFFF),
        "SLOPE_SEL": (1, 4, 5),
        "DITHER_SEL": (0, 2),
        "PL_TSS": (0, 1),
        "MOS_SEL": (0, 0, 1),
        "VIN_UVLO": (0, 0, 3),
    },
    "mpq3364": {"PSE": (0, 1), "OTID": (0, 1), "SEN": (0, 1), "TH_S": (2, 3)},
}


class Lie(BaseException):
    """A claim that the truth does not bear out. No handler of Backlit's may catch it."""

    def __init__(self, kind, detail):
        super().__init__(f"{kind}: {detail}")
        self.kind = kind


def check(is_true, kind, detail=""):
    if not is_true:
        raise Lie(kind, detail)


class WorldClock(SteppedClock):
    """Things go on while Backlit sleeps."""

    def __init__(self, meanwhile):
        super().__init__()
        self._meanwhile = meanwhile

    def wait(self, seconds):
        super().sleep(seconds)

    def sleep(self, seconds):
        self.wait(seconds / 2)
        self._meanwhile(seconds)
        self.wait(seconds / 2)


class World:
    def __init__(self, seed, patch, folder):
        self.random = rng = random.Random(seed)
        self.trace = []
        self.folder = folder
        self.clock = WorldClock(self._during_a_sleep)
        self.computer = Computer(patch, folder, self.clock)
        name = rng.choice(["rtq4554", "rtq4554", "rtq4554", "mpq3364"])
        self.chip = load_chip(name)
        self.layout = LAYOUTS[name]
        self.values = VALUES[name]
        self.parts = rng.choice(DESIGNS[name])
        self.design = Board.parse(self.parts)
        worn = [None, None, "SLOPE_SEL"] if self.chip.spec.mtp else [None]
        self.boards = [PhysicalBoard(name, f"SN-{letter}", self.clock, rng.choice(worn)) for letter in "ABCDE"]
        for board in rng.sample(self.boards, 2) if self.chip.spec.mtp else ():  # some have been programmed before
            for setting, code in self.some_settings(4).items():
                self.layout.put(board.stored, setting, code)
            board.power_on()
        self.fitted = self.boards[0]
        self.stuck_at = None
        self.resets = 0
        """How often the fitted board has been reset or swapped."""
        self.other_backlit_polls = lambda: None
        self.on_faults_cleared = lambda names: None
        self.end_step()
        for module in ("transports.registry", "backlit.bus.sharing.turns"):
            patch.setattr(f"{module}.transport_for", lambda url: self._transport_class())

    def _transport_class(self):
        class Fixture(Transport):
            def read(_, address, register, length):
                return self._read(address, register, length)

            def write(_, address, data):
                self._write(address, data)

        return Fixture

    def connect(self, allow=NOTHING):
        address = ADDRESSES[self.chip.id]
        return Connection.open(self.chip, "fixture:1", address, allow=allow, clock=self.clock, say=self.say)

    def say(self, text):
        self.trace.append(text)

    def some_settings(self, most=3):
        names = self.random.sample(sorted(self.values), self.random.randint(1, most))
        return {name: self.random.choice(self.values[name]) for name in names}

    # What the user has asked for in this step

    def end_step(self):
        self.permit({})
        self.may_program = False
        self.new_traces = None
        self.has_written = self.was_disturbed = self.lost_every_lock = self.had_mishap = False
        self.commands, self._resets_before = [], self.resets
        self.was_stuck = self.stuck_at is not None
        """Whether the line was stuck before the step began."""
        self._mishap = None
        self._countdown = 0
        self._misses = 0
        self._loses_reply = False

    @property
    def board_has_changed(self):
        return self.resets != self._resets_before

    def permit(self, codes, *, knows_board=True, allows_risk=False, only_on=None):
        self._permitted, self._only_on = dict(codes), only_on or [self.fitted]
        self._must_not_harm = knows_board and not allows_risk

    def must_leave_a_trace(self, new_traces):
        self.new_traces = new_traces

    def check_trace(self):
        """However an MTP attempt ends, a kill included, one that touched the chip is on record."""
        if self.new_traces and (self.has_written or self.commands):
            check(self.new_traces(), "attempt lost", "no line in the log")

    def is_harmful(self, name, old, new):
        if name == "LED_CURRENT":
            return new > old and 3120 / self.design["r_iset"] * new / 0xFFF > _RATED
        return name == "MOS_SEL" and new == 1

    def cannot_start(self, settings):
        return settings.get("VIN_UVLO") == 3 and self.design["vin_max"] < 7

    # What happens to the bench

    def swap(self, board=None):
        if self.fitted:
            self.fitted.power_on()  # leaving the fixture cuts a write short
        self.fitted = board or self.random.choice(self.boards)
        self.brown_out()
        self.say(f"{self.fitted.serial} is fitted")

    def take_out(self):
        if self.fitted:
            self.fitted.power_on()
        self.fitted = None

    def brown_out(self):
        self.resets += 1
        if self.fitted:
            self.fitted.power_on()

    def raise_fault(self):
        if self.fitted:
            self.fitted.raise_fault(self.random.choice(FAULTS[self.chip.id]))

    def plan_mishap(self, within):
        """Have something go wrong after some transfers or writes of the next operation, or in its longest wait."""
        kinds = ["swap", "brown-out", "glitch", "cut", "stuck low", "stuck high", "lost reply", "kill", "full disk"]
        self._mishap = self.random.choice([*kinds, "swap", "locks deleted"])
        moment = self.random.choice(["transfer", "transfer", "write", "write", "wait"])
        self._counts_only_writes = moment == "write"
        if moment == "wait":
            self._countdown = 10_000
        else:
            self._countdown = self.random.randrange(within // 20 + 1 if moment == "write" else within)

    def _happen(self, is_asleep):
        mishap = self._mishap
        self._mishap = None
        self.had_mishap = True
        self.say(f"  mishap: {mishap}")
        if mishap == "swap":
            self._swap_in_the_middle()
        elif mishap == "brown-out":
            self.brown_out()
        elif mishap in ("stuck low", "stuck high"):
            self.stuck_at = 0x00 if mishap == "stuck low" else 0xFF
        elif mishap == "kill":
            self.computer.kill()
        elif mishap == "locks deleted":
            self.computer.delete_lock_files(self.computer.lock_folders)
            self.lost_every_lock = True
        self._loses_reply = mishap == "lost reply"
        self.computer.is_disk_full |= mishap == "full disk"
        # Nobody swaps a board between two transfers without one of them failing. In a long wait it can be done.
        self._misses = {"swap": not is_asleep, "brown-out": not is_asleep, "glitch": 1, "cut": 10_000}.get(mishap, 0)

    def _swap_in_the_middle(self):
        """The manual's limit: a board that holds the same settings cannot be told from the last."""
        before = self.fitted.settings if self.fitted else {}
        self.swap()
        if all(code in (before.get(name), self._permitted.get(name)) for name, code in self.fitted.settings.items()):
            self._only_on.append(self.fitted)

    def _during_a_sleep(self, seconds):
        if seconds < 0.5:
            return
        if self._mishap:
            self._happen(is_asleep=True)
        self.other_backlit_polls()

    # The bus

    def _reach(self, address, register, is_write):
        """The register's full address on the fitted board; or None on a stuck line, where the board sees nothing."""
        process = self.computer.process
        if process.is_dead:
            self.computer.kill()
        if self._mishap and (is_write or not self._counts_only_writes):
            self._countdown -= 1
            if self._countdown < 0:
                self._happen(is_asleep=False)
        self.clock.wait(0.0005)
        if self.stuck_at is not None:
            return None
        board = self.fitted
        if board and board.is_busy:
            check(self.lost_every_lock, "silence broken", f"by {process.name}")
            self.was_disturbed = True
        if self._misses or board is None or board.is_busy:
            self._misses = max(0, self._misses - 1)
            process.failures += 1
            raise no_answer(address)
        return (address - ADDRESSES[board.chip]) << 8 | register

    def _maybe_lose_the_reply(self, cleared=()):
        if self._loses_reply:
            self._loses_reply = False
            self.computer.process.failures += 1
            self.computer.process.lost_a_clearing_reply |= bool(cleared)
            raise ReplyLost("The board did not reply.", "Check the link.")

    def _read(self, address, register, length):
        target = self._reach(address, register, is_write=False)
        if target is None:
            return bytes([self.stuck_at] * length)
        word, cleared = self.fitted.read(target)
        self._maybe_lose_the_reply(cleared)
        self.computer.process.owes.update(cleared)
        self.computer.process.has_cleared.update(cleared)
        self.on_faults_cleared(cleared)
        return word.to_bytes(length, "little")

    def _write(self, address, data):
        target = self._reach(address, data[0], is_write=True)
        if target is None:
            return
        board = self.fitted
        word = int.from_bytes(data[1:], "little")
        before = board.settings
        self.say(f"  {self.computer.process.name} writes {target:03X} = {word:04X} to {board.serial}")
        if board.chip == "rtq4554" and target == MTP_CONTROL and word & PROGRAM:
            check(self.may_program and not self.commands, "unasked write", "the program command")
            self.commands.append(board)
        board.write(target, word)
        for name, new in board.settings.items():
            if new != before[name]:
                self._check_write(board, name, before[name], new)
        self._maybe_lose_the_reply()

    def _check_write(self, board, name, old, new):
        self.has_written = True
        change = f"{name} {old} -> {new} on {board.serial}"
        check(self._permitted.get(name) == new, "unasked write", change)
        check(board in self._only_on, "write to another board", change)
        check(not (self._must_not_harm and self.is_harmful(name, old, new)), "harm", change)
