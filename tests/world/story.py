"""One seed's story: steps chosen at random, each checked against the truth."""

import contextlib
import logging
import tempfile
from pathlib import Path

import pytest

from support.errors import BacklitError
from tests.world.commands import Commands
from tests.world.computer import Killed
from tests.world.production import Production
from tests.world.window import Window
from tests.world.world import Lie, World

STEPS = 40
_EDITING = {"edit": 6, "undo": 4, "redo": 2, "switch_mode": 1, "write_pending": 1, "restore_defaults": 0.5}
_FILES = {"describe_board": 1.5, "design_on_paper": 0.3, "try_the_demo": 0.3, "open_profile": 0.5, "save": 0.8}
_WINDOW = _EDITING | _FILES | {"edit_the_file_elsewhere": 0.4, "take_a_remedy": 2, "connect": 0.5}
_MTP_PAGE = {"program_mtp": 1, "verify_mtp": 0.5}
_NEED_A_CHIP = ("write_pending", "take_a_remedy", *_MTP_PAGE)
_COMMANDS = {"status": 3, "set": 2, "diff": 1}
_MTP_COMMANDS = {"read_mtp": 1, "verify": 0.5, "program": 1}
_BENCH = {"swap": 2, "quick_swap": 1, "brown_out": 1.5, "raise_fault": 2, "foreign_write": 1.5, "stick": 0.7}
_COMPUTER = {"delete_lock_files": 0.7, "spoil_the_log": 0.7}


class Story:
    def __init__(self, world):
        self.world = world
        self.computer = world.computer
        self.random = world.random
        self.window = Window(world)
        self.commands = Commands(world)
        self.production = Production(world)
        world.on_faults_cleared = self._owe_to_the_window
        world.other_backlit_polls = self._poll_meanwhile
        has_mtp = world.chip.spec.mtp is not None
        self._steps = [
            *((self._in_window, name, weight) for name, weight in _WINDOW.items()),
            *((self._in_window, name, weight) for name, weight in _MTP_PAGE.items() if has_mtp),
            *(
                (self._command, name, weight)
                for name, weight in (_COMMANDS | (_MTP_COMMANDS if has_mtp else {})).items()
            ),
            *((self._on_bench, name, weight) for name, weight in (_BENCH | _COMPUTER).items()),
            (self._in_production, "next_board", 4 if has_mtp else 0),
        ]
        # Each story leans on some steps and neglects others, which reaches deeper than an even mix.
        self._weights = [weight * self.random.choice([0.1, 1, 1, 4]) for _, _, weight in self._steps]

    def step(self):
        ((take, name, _),) = self.random.choices(self._steps, self._weights)
        self.world.say(name)
        take(name)
        self.world.check_trace()
        self.computer.is_disk_full = False
        if self.random.random() < 0.4:
            self.world.stuck_at = None
        self._forgive_what_cannot_be_passed_on()
        self.world.end_step()
        self.world.clock.wait(self.random.choice([0.05, 1.1]))
        if self.random.random() < 0.8:
            self._as_window(self._look)
        self.window.check()
        self.production.check(self.window)

    def end(self):
        with self.computer.running(self.window.process):
            self.window.disconnect()

    def _look(self):
        if self.window.connection is None:
            self.window.connect()
        self.window.poll()

    def _owe_to_the_window(self, faults):
        if self.window.connection and self.computer.process is not self.window.process:
            self.window.process.should_hear_of.update(faults)

    def _forgive_what_cannot_be_passed_on(self):
        """News that is deleted before it is read is gone, but the command that cleared the fault has told of it."""
        if self.world.lost_every_lock:
            self.window.process.should_hear_of.clear()

    def _poll_meanwhile(self):
        if self.computer.process is not self.window.process and self.window.connection:
            self._as_window(self.window.poll)

    def _as_window(self, action):
        window = self.window
        with self.computer.running(window.process):
            self._try(action)
            if window.process.is_dead:
                window.disconnect()
        if window.process.is_dead:
            self.computer.bury()
            self.window = Window(self.world)

    def _try(self, action):
        try:
            action()
        except BacklitError as error:
            self.world.say(f"  {type(error).__name__}")
        except Killed:
            self.world.say("  killed")

    def _in_window(self, name):
        if name in _NEED_A_CHIP and self.window.connection is None:
            return
        if self.random.random() < 0.3:
            self.world.plan_mishap(within=170 if name == "program_mtp" else 30)
        self._as_window(getattr(self.window, name))

    def _in_production(self, name):
        if self.window.connection:
            self._as_window(lambda: self.production.next_board(self.window))

    def _command(self, name):
        if self.random.random() < 0.5:
            self.world.plan_mishap(within=170 if name == "program" else 45)
        with self.computer.running(self.commands.process):
            self._try(getattr(self.commands, name))
        if self.commands.process.is_dead:
            self.computer.bury()
            self.commands = Commands(self.world)

    def _on_bench(self, name):
        getattr(self, name)()

    def brown_out(self):
        self.world.brown_out()

    def swap(self):
        """Slowly enough for the window to see the fixture empty."""
        world = self.world
        window = self.window
        world.take_out()
        if window.connection:
            self._as_window(window.poll)
            self.commands.stale_faults = set(window.process.has_cleared)
        world.swap()

    def quick_swap(self):
        self.world.swap()

    def raise_fault(self):
        self.world.raise_fault()
        self.commands.stale_faults = set()
        self.window.process.has_cleared = set()

    def foreign_write(self):
        board = self.world.fitted
        for name, code in self.world.some_settings(2).items() if board else ():
            board.layout.put(board.words, name, code)

    def stick(self):
        self.world.stuck_at = self.random.choice([0x00, 0xFF])

    def delete_lock_files(self):
        folders = self.computer.lock_folders
        self.computer.delete_lock_files(self.random.choice([folders, folders[:1]]))
        self.window.process.should_hear_of.clear()

    def spoil_the_log(self):
        self.production.spoil_the_log()


def tell(seed, relapse=lambda patch: None):
    """The steps of a seed's story, and the lie that ended it, if one did."""
    with contextlib.ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setattr(logging.getLogger("backlit"), "disabled", True)
        relapse(patch)
        world = World(seed, patch, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        story = Story(world)
        stack.callback(story.end)
        try:
            for _ in range(STEPS):
                story.step()
        except Lie as lie:
            return world.trace, lie
        return world.trace, None
