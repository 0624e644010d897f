"""The operator on the window's MTP page, with one board at a time."""

from backlit.mtp import journal
from backlit.mtp.single import ImageSource, SingleBoard
from backlit.profiles.profile import Profile
from tests.world.commands import traces
from tests.world.world import check


class MtpPage:
    def __init__(self, world, process):
        self.world = world
        self.board = SingleBoard(world.chip)
        self._process = process
        self._failures_at_verdict = 0
        self._settings_at_verdict = None

    def program(self, connection):
        world = self.world
        board = self.board
        codes, known = self._choose_target()
        board.prepare(connection)
        if board.plan is None:
            return
        accepted = board.plan.risks if world.random.random() < 0.3 else ()
        if world.random.random() < 0.2:
            world.say("  the board is swapped while the question is open")
            world.swap()
        world.permit(board.plan.target, allows_risk=bool(accepted))
        world.may_program = True
        first = world.fitted
        board.program(connection, board.plan, accepted, lambda step: None)
        self._check_verdict(codes, first, known)
        if board.result.outcome == "programmed":
            check(accepted or not world.cannot_start(codes), "error not told", codes)

    def verify(self, connection):
        codes, known = self._choose_target()
        first = self.world.fitted
        self.board.verify(connection)
        self._check_verdict(codes, first, known)

    def _choose_target(self):
        world = self.world
        codes = world.some_settings()
        known = traces()
        world.say(f"  {codes}")
        world.must_leave_a_trace(lambda: traces() - known)
        self.board.target = ImageSource(Profile(world.chip, codes, world.design), "image.toml")
        self.board.serial = "bench"
        return codes, known

    def _check_verdict(self, codes, first, known):
        world = self.world
        result = self.board.result
        if not result.passed:
            return
        self._failures_at_verdict = self._process.failures
        self._settings_at_verdict = self.board.plan.live
        # The manual's limit: outside a production run, PASS is said of the board that answered last.
        images = [board.image for board in (first, world.fitted) if board]
        check(any(image and codes.items() <= image.items() for image in images), "false pass", result)
        check(not world.was_disturbed, "false pass", "the silence was broken")
        logged = [entry.result for entry in journal.recent_entries() if entry.attempt not in known]
        check(result.outcome in logged, "attempt lost", "a pass that is not in the log")

    def observe(self, sample):
        """A PASS stays in view only while nothing shows that the board may be another."""
        self.board.observe(sample, sample.contact)
        if not (self.board.result and self.board.result.passed):
            return
        check(self._process.failures == self._failures_at_verdict, "false pass", "still shown after a failed transfer")
        if sample.has_settings:
            settings = self.world.layout.settings(sample.words)
            check(settings == self._settings_at_verdict, "false pass", "still shown over other settings")
