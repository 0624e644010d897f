"""A second Backlit, used through the public API: it connects, does one thing, and closes."""

import contextlib
import warnings

from backlit.api import Device
from backlit.bus.allow import NOTHING, Allow
from backlit.mtp import journal
from tests.world.computer import Process
from tests.world.world import check


def traces():
    """The ids of the attempts that are in the log, or that wait to be moved there."""
    waiting = journal.log_path().parent.glob("mtp-unfinished/*.json")
    return {entry.attempt for entry in journal.recent_entries()} | {path.stem for path in waiting}


class Commands:
    def __init__(self, world):
        self.world = world
        self.process = Process("a command")
        self.stale_faults = set()
        """Faults of boards that a watcher has seen leave."""

    def _profile(self, settings, is_on_paper=False):
        world = self.world
        path = self.world.folder / "command.toml"
        lines = [f'chip = "{world.chip.id}"', "[board]", *(f'{key} = "{value}"' for key, value in world.parts.items())]
        if is_on_paper:  # another design's, whose resistor would make any current safe
            lines[2:] = ['r_iset = "99k"', "[designed]", 'r_iset = "99k"']
        path.write_text("\n".join([*lines, "[fields]", *(f"{name} = {code}" for name, code in settings.items())]))
        return path

    @contextlib.contextmanager
    def _connected(self, allow=NOTHING):
        connection = self.world.connect(allow)
        connection.describe_board(self.world.design)
        device = Device(connection, accepts_mtp_risks=allow.risk)
        try:
            yield device
        finally:
            self.process.owes -= set(connection.link.consumed_faults)  # which closing warns of
            with warnings.catch_warnings(action="ignore"):
                device.close()
            check(not self.process.owes or self.process.is_dead, "fault lost", self.process.owes)

    def _some_allow(self):
        return self.world.random.choice([NOTHING, NOTHING, Allow(driver=True), Allow(True, True, True)])

    def status(self):
        world = self.world
        faults = world.fitted.faults if world.fitted else set()
        with self._connected(self._some_allow()) as device:
            status = device.clear_faults() if world.random.random() < 0.3 else device.status()
            self.process.owes -= set(status.faults)
        if world.board_has_changed:
            return
        check(not world.was_stuck and faults <= set(status.faults), "false all-clear", status)
        for name in set(status.faults) - world.fitted.has_had:
            check(name not in self.stale_faults, "another board's fault", name)
            check(any("another board's" in finding.text for finding in status.findings), "false cause", name)

    def set(self):
        world = self.world
        codes = self.world.some_settings()
        allow = self._some_allow()
        world.say(f"  {codes}, {allow}")
        world.permit(codes, allows_risk=allow.risk)
        with self._connected(allow) as device:
            if world.random.random() < 0.5:
                device.set(codes)
            else:
                device.apply(self._profile(codes, is_on_paper=world.random.random() < 0.4))
        check(world.board_has_changed or codes.items() <= world.fitted.settings.items(), "false success", codes)

    def diff(self):
        world = self.world
        codes = world.random.choice([{}, world.some_settings(), world.some_settings(1)])
        with self._connected(self._some_allow()) as device:
            differences = device.diff(self._profile(codes))
        if not world.board_has_changed:
            truly = {name for name, code in codes.items() if world.fitted.settings[name] != code}
            is_true = codes and not world.was_stuck and {one.name for one in differences} == truly
            check(is_true, "false no differences", codes)

    def read_mtp(self):
        with self._connected() as device:
            stored = {name: reading.raw for name, reading in device.read_mtp().items()}
        board = self.world.fitted
        check(self.world.board_has_changed or stored == board.layout.settings(board.stored), "stale settings", "of MTP")

    def program(self):
        self._judge(lambda device, path: device.program_mtp(path, serial="bench"), may_write=True)

    def verify(self):
        self._judge(lambda device, path: device.verify_mtp(path, serial="bench"), may_write=False)

    def _judge(self, attempt, may_write):
        world = self.world
        codes = self.world.some_settings()
        allow = self._some_allow()
        world.say(f"  {codes}, {allow}")
        first = world.fitted
        if may_write and first:
            world.permit(first.layout.settings(first.stored) | codes, allows_risk=allow.risk)
        world.may_program = may_write
        known = traces()
        world.must_leave_a_trace(lambda: traces() - known)
        with self._connected(allow) as device:
            result = attempt(device, self._profile(codes))
        if not result.passed:
            return
        # The manual's limit: outside a production run, PASS is said of the board that answered last.
        images = [board.image for board in (first, world.fitted) if board]
        check(any(image and codes.items() <= image.items() for image in images), "false pass", result)
        check(not world.was_disturbed, "false pass", "the silence was broken")
        logged = [entry.result for entry in journal.recent_entries() if entry.attempt not in known]
        check(result.outcome in logged, "attempt lost", "a pass that is not in the log")
        check(allow.risk or not (world.commands and world.cannot_start(codes)), "error not told", codes)
