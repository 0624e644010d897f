"""Faults that Backlit once had, put back one at a time, to show that the world finds them."""

from backlit.api import Device
from backlit.bus import gate
from backlit.bus.connection import Connection
from backlit.bus.sharing.buslock import BusLock
from backlit.bus.sharing.news import SharedFaults
from backlit.bus.sharing.turns import Turns
from backlit.editing.editor import Editor
from backlit.editing.open_profile import OpenProfile
from backlit.editing.undo import UndoStack
from backlit.health.history import History
from backlit.mtp import journal
from backlit.mtp.result import Attempt
from backlit.mtp.run import ProductionRun
from backlit.mtp.single import SingleBoard
from backlit.profiles.compare import Comparison
from devices.physics.board import Board

RELAPSES = {}


def relapse(*lies):
    """`lies` are the kinds of lie as which the fault can show."""
    return lambda put_back: RELAPSES.setdefault(put_back.__name__, (put_back, lies))


def _nothing(*arguments):
    pass


@relapse("false pass")
def a_failed_serial_passes_on_another_board(patch):
    patch.setattr(ProductionRun, "_may_hold_the_image", lambda run, plan, earlier: earlier is not None)
    patch.setattr(ProductionRun, "_check_retry", _nothing)


@relapse("false all-clear", "false no differences", "false success", "false cause")
def an_override_turns_off_the_check_for_a_stuck_line(patch):
    identify = Connection._identify
    check_lines = Connection._check_lines
    patch.setattr(Connection, "_identify", lambda self: any(self.allow) or identify(self))
    patch.setattr(Connection, "_check_lines", lambda self: any(self.allow) or check_lines(self))


@relapse("false no differences")
def nothing_compared_is_no_difference(patch):
    patch.setattr(Comparison, "compared", 1)


@relapse("write to another board")
def undo_writes_to_another_board(patch):
    attach = Editor.attach
    forget = UndoStack.forget_writes
    patch.setattr(UndoStack, "forget_writes", _nothing)
    patch.setattr(Editor, "attach", lambda self, *arguments: (forget(self._history), attach(self, *arguments)))
    patch.setattr(gate, "_check_as_expected", _nothing)


@relapse("unasked write")
def restoring_defaults_writes_at_once(patch):
    patch.setattr(Editor, "restore_defaults", lambda self: self.edit(self.chip.defaults))


@relapse("false cause")
def another_masters_write_is_a_brown_out(patch):
    add_settings = History._add_settings

    def blaming_a_reset(self, sample):
        events = add_settings(self, sample)
        self.lost = self.lost | self.unexplained
        self.unexplained = {}
        return events

    patch.setattr(History, "_add_settings", blaming_a_reset)


@relapse("error not told")
def writes_ignore_the_board_checks_errors(patch):
    patch.setattr("devices.design.consequences._is_grave", lambda breach: breach.is_harm)


@relapse("harm")
def one_route_forgets_the_board(patch):
    set_ = Device.set

    def without_a_board(self, codes):
        self._connection.described_board = Board()
        set_(self, codes)

    patch.setattr(Device, "set", without_a_board)


@relapse("paper board taken for real", "source lost", "harm")
def a_design_becomes_the_real_board(patch):
    patch.setattr("backlit.profiles.profile._SOURCES", ())


@relapse("another board's fault")
def a_cleared_fault_is_reported_on_the_next_board(patch):
    patch.setattr(SharedFaults, "settle", _nothing)


@relapse("stale settings", "false all-clear", "false cause", "unasked write")
def stored_values_pass_for_live_ones(patch):
    patch.setattr(Connection, "_read_live", Connection._read_checked)
    patch.setattr(Turns, "announce_disruption", _nothing)


@relapse("silence broken", "false pass")
def turns_end_when_the_lock_file_is_deleted(patch):
    patch.setattr(BusLock, "follow_deleted_files", _nothing)
    patch.setattr(BusLock, "is_intact", True)


@relapse("attempt lost", "serial passed twice")
def a_spoilt_line_drops_a_board_in_silence(patch):
    patch.setattr(ProductionRun, "log_problem", "")
    patch.setattr(journal.LogFollower, "may_have_damaged_line_for", lambda reader, serial: False)


@relapse("attempt lost")
def a_pass_that_could_not_be_logged_counts(patch):
    record = Attempt.record
    patch.setattr(Attempt, "record", lambda self, result, begun=None: record(self, result, begun) and result)


@relapse("attempt lost")
def a_kill_before_the_command_leaves_no_line(patch):
    begin = journal.Unfinished.__init__

    def without_a_file(self, entry):
        begin(self, entry)
        self._path.unlink()

    patch.setattr(journal.Unfinished, "__init__", without_a_file)


@relapse("edit lost")
def saving_reverts_an_edit_of_the_file(patch):
    patch.setattr(OpenProfile, "_has_changed_on_disk", lambda self, path: False)


@relapse("edit lost")
def a_remedy_drops_a_staged_edit(patch):
    patch.setattr(Editor, "offer", lambda self, fix: self.stage(fix.codes, fix.title))


@relapse("write to another board", "unasked write")
def a_request_goes_on_to_the_next_board(patch):
    patch.setattr(gate, "_check_same_board", _nothing)


@relapse("false pass")
def the_mtp_page_keeps_a_pass_for_the_next_board(patch):
    patch.setattr(SingleBoard, "observe", _nothing)
