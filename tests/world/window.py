"""The operator at the window. The objects are the ones that the window's Session and Workspace hold, without Qt."""

from dataclasses import replace

from backlit.bus.allow import NOTHING, Allow
from backlit.bus.judgement import Refused
from backlit.editing.editor import Editor
from backlit.editing.open_profile import ChangedOnDisk
from backlit.health.account import account_of
from backlit.health.history import History
from backlit.health.monitor import Poller
from backlit.profiles.profile import read_profile, save_profile
from devices.physics.board import Board
from support.errors import BacklitError
from tests.world.computer import Process
from tests.world.single_board import MtpPage
from tests.world.world import check

# Neither is true of any board in the world.
_DEMO = Board({"r_iset": 20800.0, "r_fb1": 820e3})
_PAPER = Board({"r_sense": 0.02, "led_vf_spread": 0.0}).marked("designed").marked("assumed", ["led_vf_spread"])


class Window:
    def __init__(self, world):
        self.world = world
        self.process = Process("the window")
        self.editor = Editor(world.chip)
        self.path = world.folder / "panel.toml"
        self.connection = self.run = None
        self._mtp_page = MtpPage(world, self.process)
        self._typed = {}
        """What must still be in view."""
        self._edited_on = {}
        """For each undo step, the board that the edit went to and the window's count of failed transfers then."""
        self._outside_edit = None
        if not self.path.exists():
            self.path.write_text(f'format = 1\nchip = "{world.chip.id}"\n')
        self.open_profile()

    # The connection

    def connect(self):
        self.disconnect()
        allow = self.world.random.choice([NOTHING, NOTHING, Allow(driver=True), Allow(driver=True, identity=True)])
        connection = self.world.connect(allow)
        self.connection, self.poller, self.history = connection, Poller(connection), History(connection.chip)
        try:
            self.editor.attach(connection.read_all(), None)
        except BacklitError:
            self.disconnect()
            raise
        self._resets = self.world.resets
        self._seen_since = []
        """The boards that have answered since a poll last failed."""

    def disconnect(self):
        connection = self.connection
        self.connection = None
        self.run = None
        if connection:
            connection.close()
            self._mtp_page.board.lose_contact(keep_failed_result=True)
            self.process.should_hear_of.clear()
            self.process.owes -= set(connection.take_consumed_faults())
            self.process.lost_a_clearing_reply &= not connection.take_notes()
            self.editor.attach(None, None)

    def poll(self):
        world = self.world
        history = self.history
        lost_before = dict(history.lost)
        sample = self.poller.poll()
        history.add(sample)
        self.editor.refresh(sample.words, sample.error is not None, sample.contact)
        self._mtp_page.observe(sample)
        if self.run:
            self.run.observe(sample, self.connection.contact)
        account = account_of(history, self.editor.fitted_board)
        self.process.owes -= set(history.records)
        check(not self.process.owes, "fault lost", self.process.owes)
        if self.process.lost_a_clearing_reply:
            check(account.fault_verdict != "none", "false all-clear", "after a lost reply")
        if sample.error:
            check(not account.is_healthy and not account.all_clear, "false all-clear", "with no contact")
            self._seen_since = []
            return
        if sample.is_wrong_part:  # a corrupt image, seen in MTP-read mode, by an operator who allows any part
            check(not account.is_healthy or account.present, "false all-clear", "of a part that was not identified")
            return
        if world.stuck_at is not None:  # it stuck after the last transfer that mattered, or else this is a lie
            check(world.had_mishap, "false all-clear", "on a stuck bus")
            return
        check(self.process.should_hear_of <= history.records.keys(), "fault lost", "on its way to the window")
        self._check_faults(account)
        if sample.has_settings:
            self._check_settings(lost_before, {*sample.written, *sample.written_elsewhere})

    def _check_faults(self, account):
        board = self.world.fitted
        self._seen_since.append(board)
        check(set(account.present) == board.faults, "false all-clear", f"{account.present} for {board.faults}")
        check(account.fault_verdict != "none" or not board.faults, "false all-clear", board.faults)
        had = {name for seen in self._seen_since for name in seen.has_had}
        for name, record in self.history.records.items():
            check(any(name in other.has_had for other in self.world.boards), "false cause", f"{name} never was")
            check(name in had or record.may_be_another_boards, "another board's fault", name)

    def _check_settings(self, lost_before, written):
        world = self.world
        settings = self.world.fitted.settings
        check(self.editor.on_chip == settings, "stale settings", "the window shows what the chip does not hold")
        if any(lost_before.get(name) != change for name, change in self.history.lost.items()):
            # A master that writes the power-on values cannot be told from a reset, nor one that does so beside us.
            looks_reset = all(settings[name] == world.layout.defaults[name] for name in settings.keys() - written)
            check(looks_reset or world.resets != self._resets, "false cause", "a reset")
        self._resets = world.resets

    # Editing

    def _flush(self, permitted, **terms):
        """Carry out whatever the editor wants written, as the window's Writer does."""
        world = self.world
        editor = self.editor
        if not editor.has_writes:
            return
        self.connection.described_board = editor.board
        knows_board = world.design.items() <= editor.board.only("given").items()
        world.permit(permitted, knows_board=knows_board, **terms)
        request = editor.take_request()
        before = world.fitted and world.fitted.settings
        try:
            receipt = self.connection.write(request)
        except BacklitError as error:
            editor.failed(error)
            if isinstance(error, Refused) and world.random.random() < 0.3:
                world.say("  the operator insists")
                pending = dict(editor.pending)
                editor.write_pending(request.codes, accepted=error.concerns)
                self._flush(pending, allows_risk=True)
            return
        editor.wrote(receipt.words)
        if not world.had_mishap:
            check(request.codes.items() <= world.fitted.settings.items(), "false success", request.codes)
            is_broken_now = world.cannot_start(request.codes) and not world.cannot_start(before)
            check(receipt.findings or not (knows_board and is_broken_now), "error not told", request.codes)

    def edit(self):
        codes = self.world.some_settings(1)
        self.world.say(f"  types {codes}")
        self.editor.edit(codes)
        self._typed |= codes
        self._flush({} if self.editor.is_staging else codes)
        self._edited_on[id(self.editor.next_undo)] = self.editor.next_undo, self.world.fitted, self.process.failures

    def undo(self):
        self._step(self.editor.next_undo, self.editor.undo)

    def redo(self):
        self._step(self.editor.next_redo, self.editor.redo)

    def _step(self, edit, take_step):
        world = self.world
        editor = self.editor
        take_step(world.values)
        if edit is None:
            return
        self._typed = {name: code for name, code in self._typed.items() if name not in edit.after}
        _, board, failures = self._edited_on.get(id(edit), (None, None, None))
        # The manual's limit: a swap cannot be seen if no transfer failed, and the settings are the same.
        is_unseen = failures == self.process.failures and world.fitted and world.fitted.settings == editor.on_chip
        boards = [board, world.fitted] if is_unseen else [board]
        self._flush({} if editor.is_staging else {name: editor.settings[name] for name in edit.after}, only_on=boards)

    def switch_mode(self):
        self.editor.set_staging(not self.editor.is_staging)

    def write_pending(self):
        pending = dict(self.editor.pending)
        self.editor.write_pending()
        self._flush(pending)

    def restore_defaults(self):
        self.editor.restore_defaults()
        self._typed = {}
        self._flush({})

    def take_a_remedy(self):
        fixes = [finding.fix for finding in account_of(self.history, self.editor.fitted_board).findings if finding.fix]
        staged = {name: code for name, code in self._typed.items() if name in self.editor.pending}
        if fixes:
            self.editor.offer(self.world.random.choice(fixes))
            self._typed = staged
            self._flush({})

    # MTP

    def program_mtp(self):
        self._mtp_page.program(self.connection)

    def verify_mtp(self):
        self._mtp_page.verify(self.connection)

    # The board and the file

    def describe_board(self):
        for key, value in self.world.design.items():
            self.editor.type_part(key, value)

    def design_on_paper(self):
        self.disconnect()
        self.editor.adopt(_PAPER.over(self.editor.board), {}, "A design")

    def try_the_demo(self):
        self.disconnect()
        self.editor.attach(self.world.layout.resets, _DEMO)
        self.editor.type_part("r_fb2", 91e3)
        self.editor.attach(None, None)

    def open_profile(self):
        profile = read_profile(self.path)
        self.editor.load(profile, self.path)
        self._typed = dict(profile.fields)
        self._outside_edit = None

    def edit_the_file_elsewhere(self):
        profile = read_profile(self.path)
        codes = self.world.some_settings(1)
        if not codes.items() <= profile.fields.items() and self._outside_edit is None:
            save_profile(replace(profile, fields={**profile.fields, **codes}), self.path)
            self._outside_edit = codes

    def save(self):
        try:
            self.editor.save(self.path)
            check(self._outside_edit is None, "edit lost", f"{self._outside_edit} in the file")
        except ChangedOnDisk:
            check(self._outside_edit is not None, "false cause", "the file has not changed")
            self.editor.save(self.path, overwrite=True)
        self._outside_edit = None
        saved = read_profile(self.path)
        check(self._typed.items() <= saved.fields.items(), "edit lost", "on saving")
        check(saved.board == self.editor.board, "source lost")

    def check(self):
        check(self._typed.items() <= self.editor.settings.items(), "edit lost", self._typed)
        if self.connection:
            self.connection.described_board = self.editor.board
            for board in (self.editor.fitted_board, self.connection.fitted_board):
                check(board.items() <= self.world.design.items(), "paper board taken for real", dict(board))
