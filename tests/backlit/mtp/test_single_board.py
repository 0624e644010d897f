"""What the MTP page holds about one board, step by step, and when it lets go of it."""

import pytest

from backlit.health.monitor import Poller
from backlit.mtp.single import ImageSource, SingleBoard
from backlit.profiles.profile import Profile
from tests.rig.bench import write_profile
from tests.rig.fixture import IMAGE, Fixture, holds_image


class Page:
    def __init__(self):
        self.bench = Fixture(start=False)
        self.connection = self.bench.connection
        self.single = SingleBoard(self.bench.chip)
        self.single.target = ImageSource(Profile(self.bench.chip, IMAGE), "panel.toml")
        self._poller = Poller(self.connection)

    def poll(self, times=1):
        """Whether each poll withdrew anything."""
        withdrawals = []
        for _ in range(times):
            self.bench.clock.sleep(0.6)
            withdrawals.append(self.single.observe(self._poller.poll(), self.connection.contact))
        return withdrawals

    def program(self, accept_risks=False):
        single = self.single
        single.prepare(self.connection)
        single.program(self.connection, single.plan, single.plan.risks if accept_risks else (), lambda step: None)
        return single.result

    def take_out(self):
        board = self.bench.board
        self.bench.board = None
        return board


@pytest.fixture
def page():
    return Page()


def test_after_a_pass_the_plan_shows_the_image_as_stored_and_stays_while_the_board_does(page):
    assert not page.single.was_withdrawn
    page.single.serial = "A1"
    assert page.program().outcome == "programmed"
    assert holds_image(page.bench.board)
    plan = page.single.plan
    assert plan.stored == plan.live == plan.target
    assert plan.image == "panel.toml"
    assert not plan.checksum_fault
    assert page.poll(3) == [False] * 3
    assert page.single.result.passed
    assert page.single.result_serial == "A1"
    assert not page.single.was_withdrawn


def test_storing_the_live_registers_gives_an_image_that_can_be_proved(page):
    page.bench.board.state.registers[0x040] = 0x0090
    page.single.target = ImageSource()
    assert page.program().outcome == "programmed"
    assert page.single.plan.image == "the image just programmed"


def test_a_pass_goes_with_the_board_and_that_is_told_once(page):
    page.single.serial = "A1"
    page.program()
    page.take_out()
    assert page.poll(3) == [True, False, False]
    assert page.single.result is None
    assert page.single.plan is None
    assert page.single.serial == ""
    assert page.single.was_withdrawn


def test_a_serial_alone_goes_with_the_board(page):
    page.single.serial = "A1"
    page.take_out()
    assert page.poll(2) == [True, False]
    assert page.single.serial == ""


def test_a_plan_alone_goes_when_a_setting_changes(page):
    page.single.read(page.connection)
    page.bench.board.state.registers[0x040] = 0x0090
    assert page.poll() == [True]
    assert page.single.plan is None


def test_a_failure_stays_until_the_next_board_is_seated(page):
    page.bench.board.set({"mtp_worn": "pl_tss"})
    assert page.program().outcome == "failed"
    assert page.single.plan is None
    page.take_out()
    assert page.poll(2) == [False, False]
    page.bench.board = page.bench.blank_board()
    assert page.poll() == [False]
    assert page.single.result.outcome == "failed"
    assert page.poll() == [True]
    assert page.single.result is None


def test_an_unknown_result_stays_when_a_board_comes_back(page):
    board = page.bench.board
    page.bench.before = lambda: page.bench.commands and page.take_out()
    assert page.program().outcome == "unknown"
    assert page.single.plan is None
    page.poll(2)
    page.bench.before = None
    page.bench.board = board
    page.poll(3)
    assert page.single.result.outcome == "unknown"


@pytest.mark.parametrize("is_kept", [True, False])
def test_disconnecting_keeps_a_failure_only_if_asked(page, is_kept):
    page.bench.board.set({"mtp_worn": "pl_tss"})
    page.program()
    page.single.lose_contact(keep_failed_result=is_kept)
    assert (page.single.result is not None) == is_kept


@pytest.mark.parametrize(("accepts", "outcome"), [(False, "refused"), (True, "programmed")])
def test_only_an_accepted_risk_is_stored(page, accepts, outcome):
    page.single.target = ImageSource(Profile(page.bench.chip, {"LED_CURRENT": 0}), "dark.toml")
    assert page.program(accept_risks=accepts).outcome == outcome
    assert page.single.plan.is_needed != accepts


@pytest.mark.parametrize("step", ["read", "prepare", "verify"])
def test_trouble_in_a_step_is_a_verdict(page, step):
    page.single.read(page.connection)
    page.take_out()
    getattr(page.single, step)(page.connection)
    assert page.single.result.outcome == "aborted"
    assert page.single.plan is None


def test_the_next_step_ends_a_withdrawal(page):
    page.single.read(page.connection)
    page.single.lose_contact(keep_failed_result=False)
    page.single.verify(page.connection)
    assert not page.single.was_withdrawn
    assert page.single.result.outcome == "failed"
    assert page.single.plan.is_needed


@pytest.mark.parametrize("has_kept_the_image", [True, False])
def test_a_proof_keeps_the_plan_only_if_it_passes(page, has_kept_the_image):
    before = page.program()
    if not has_kept_the_image:
        page.bench.board = page.bench.blank_board()
    page.bench.board.power_cycle()
    page.bench.clock.sleep(1)
    page.single.prove(page.connection, page.single.plan, before)
    assert page.single.result.passed == has_kept_the_image
    assert (page.single.plan is not None) == has_kept_the_image


def test_a_target_file_is_read_again(page):
    path = write_profile("p.toml", "rtq4554", "SLOPE_SEL = 1")
    source = ImageSource(page.single.target.profile, "p.toml", path)
    assert source.reread(page.bench.chip).profile.fields == {"SLOPE_SEL": 1}
    assert page.single.target.reread(page.bench.chip) is page.single.target
