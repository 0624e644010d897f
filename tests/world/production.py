"""A production run in the window, by an operator who sometimes scans the wrong label."""

from backlit.mtp import journal
from backlit.mtp.run import ProductionRun
from backlit.mtp.runfile import draft_run, open_runs, run_to_resume, save_run
from backlit.profiles.profile import Profile
from tests.world.commands import traces
from tests.world.world import check

IMAGE = {"SLOPE_SEL": 4, "PL_TSS": 1, "LED_CURRENT": 0xA00}


class Production:
    """What the world knows of the run. It outlives the window."""

    def __init__(self, world):
        self.world = world
        self.image = world.layout.defaults | IMAGE
        self.passed = set()
        self._failed_holding = {}
        """What each serial's board held when it failed."""
        self._in_doubt = set()
        """Serials whose boards were sent the command, with no verdict after it."""
        self._spoilt = False

    def _resume(self, window):
        world = self.world
        connection = window.connection
        file = run_to_resume(open_runs(world.chip)[0], connection)
        if file is None:
            file = draft_run(connection, Profile(world.chip, IMAGE, world.design), "panel.toml")
            save_run(file)
        window.run = ProductionRun(file, world.chip)

    def next_board(self, window):
        world = self.world
        if window.run is None:
            self._resume(window)
        if world.random.random() < 0.85:
            world.take_out()
            self._wait(window)
            world.swap()
        self._wait(window)
        if world.fitted is None:
            return
        is_careful = world.random.random() < 0.6
        failed = sorted(self._failed_holding)
        labels = failed if failed and world.random.random() < 0.7 else [board.serial for board in world.boards]
        serial = world.fitted.serial if is_careful else world.random.choice(labels)
        world.say(f"  scans {serial}")
        window.run.scan(serial)
        if world.random.random() < 0.35:
            world.plan_mishap(within=170)
        self._program(window, serial, is_label_confirmed=False)
        if window.run.can_confirm_label and serial == world.fitted.serial and not world.had_mishap:
            window.run.confirm_label()
            self._program(window, serial, is_label_confirmed=True)

    def _wait(self, window):
        for _ in range(2):
            self.world.clock.wait(0.6)
            window.poll()

    def _program(self, window, serial, is_label_confirmed):
        world = self.world
        run = window.run
        board = self.world.fitted
        if not run.is_due:
            run.cancel_scan()
            return
        world.permit(self.image)
        world.may_program = True
        known = traces()
        held = board.image
        was_in_doubt = self._in_doubt == {serial} and not self.passed
        world.must_leave_a_trace(lambda: traces() - known)
        failed_holding = self._failed_holding.get(serial, held)
        try:
            result = run.program(window.connection)
        finally:
            if world.commands:
                self._failed_holding.pop(serial, None)
                self._in_doubt.add(serial)
        world.say(f"  {run.display.headline}")
        check(run.display.headline.startswith("PASS") == result.passed, "false pass", run.display)
        if result.outcome == "failed" and not world.had_mishap:
            self._failed_holding[serial] = board.image
            self._in_doubt.discard(serial)
        if not result.passed:
            return
        check(world.fitted.image == self.image and not world.was_disturbed, "false pass", f"{serial} on a bad board")
        check(serial not in self.passed or is_label_confirmed, "serial passed twice", serial)
        self.passed.add(serial)
        self._in_doubt.discard(serial)
        self._failed_holding.pop(serial, None)
        owner = next(one for one in world.boards if one.serial == serial)
        # The manual's limits: a wrong label on a board that could be the right one, and a swap in the silence.
        could_be_the_owner = held == failed_holding if held != self.image else was_in_doubt
        was_swapped_unseen = board is owner and world.fitted is not board
        check(owner.image == self.image or could_be_the_owner or was_swapped_unseen, "false pass", serial)

    def spoil_the_log(self):
        path = journal.log_path()
        rng = self.world.random
        lines = path.read_bytes().splitlines(keepends=True) if path.exists() else []
        if not lines or self._spoilt:  # a line that is spoilt twice may be beyond recognition
            return
        number = rng.randrange(len(lines))
        line = bytearray(lines[number])
        keys = [b"serial", b"result", b"checksum", b"run", b"attempt", b"crc"]
        place = line.find(b'"%s"' % rng.choice(keys)) + rng.randrange(20)
        line[min(max(place, 0), len(line) - 1)] ^= 0x40
        path.write_bytes(b"".join([*lines[:number], line, *lines[number + 1 :]]))
        self._spoilt = True

    def check(self, window):
        if window.run:
            counted = window.run.counts.passed
            is_explained = counted < len(self.passed) and window.run.log_problem
            check(
                counted == len(self.passed) or is_explained, "attempt lost", f"{counted} of {len(self.passed)} passes"
            )
