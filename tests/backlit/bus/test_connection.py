"""What the connection does when the part or the adapter misbehaves."""

import contextlib
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.allow import Allow
from backlit.bus.changes import write_steps
from backlit.bus.connection import Connection
from backlit.bus.identity import shows_identity
from backlit.mtp.stored import read_stored
from devices.description.catalog import load_chip
from devices.physics.board import Board
from tests.rig.bench import connect, read_status, write
from tests.rig.troubled import MPQ, RTQ, Adapter, failing
from transports.base import ReplyLost


class TestBatches:
    @pytest.mark.parametrize("fails", [False, True])
    def test_one_that_differs_or_fails_at_connect_is_given_up(self, fails):
        adapter = Adapter("rtq4554")
        connection = adapter.connect()
        wrong = failing(api.BusError("No."), lambda reads: len(reads) > 1)
        adapter.trouble = wrong if fails else lambda reads: len(reads) > 1 and [b"\1\1"] * len(reads)
        connection.ensure_identified()
        assert adapter.batches_reads is False
        assert connection.gave_up_batching is True
        assert "Batched reads differ" in connection.take_notes()[0]

    def test_one_that_agrees_is_kept_and_was_tried_on_eight_constant_registers(self):
        adapter = Adapter("rtq4554")
        connection = adapter.connect()
        connection.ensure_identified()
        assert adapter.batches_reads is True
        assert connection.gave_up_batching is False
        assert len(adapter.batches[0]) == 8

    def test_a_clearing_read_goes_alone_unless_the_adapter_can_tell_how_far_it_got(self):
        for tells_partial, batch in ((False, [0, 1]), (True, [0, 1, 2, 3])):
            adapter = Adapter("mpq3364", tells_partial=tells_partial)
            words = adapter.connect().read([MPQ.registers[at] for at in (0, 1, 2)])
            assert adapter.batches[-1] == batch
            assert sorted(words) == [0, 1, 2]

    def test_faults_in_a_batch_that_failed_halfway_are_kept(self):
        adapter = Adapter("mpq3364", tells_partial=True)
        connection = adapter.connect()
        connection.ensure_identified()
        adapter.trouble = failing(api.NoAnswer("No."))
        adapter.partial_batch = [b"\x01"]
        with pytest.raises(api.NoAnswer):
            connection.read([MPQ.registers[2]])
        assert connection.take_consumed_faults() == ["FT_LEDO"]
        assert connection.link.may_have_lost_a_fault is False

    def test_the_identity_that_rides_along_shows_a_stuck_line(self):
        adapter = Adapter("mpq3364", tells_partial=True)
        connection = adapter.connect()
        connection.ensure_identified()
        adapter.trouble = lambda reads: [b"\0"] * len(reads)
        with pytest.raises(api.BusError, match="stuck low"):
            connection.read([MPQ.registers[2]])


@pytest.mark.parametrize(
    ("error", "reopenings"), [(api.NoAnswer("No."), 0), (api.BusError("Gone."), 1), (OSError("Gone"), 1)]
)
def test_the_adapter_is_reopened_once_after_it_failed_but_not_for_a_silent_chip(error, reopenings):
    adapter = Adapter("rtq4554", batches=False)
    connection = adapter.connect()
    connection.read_all()
    contact = connection.contact
    adapter.trouble = failing(error)
    with pytest.raises(api.BusError):
        connection.read_all()
    adapter.trouble = lambda reads: None
    for _ in range(2):
        connection.identified = False
        connection.read_all()
    assert adapter.reopenings == reopenings
    assert connection.contact > contact


@pytest.mark.parametrize("reply", [b"\1", b"\1\2\3"])
def test_a_reply_of_the_wrong_length_is_an_error(reply):
    adapter = Adapter("rtq4554", batches=False)
    adapter.trouble = lambda reads: [reply]
    with pytest.raises(api.BusError, match="wrong number of bytes"):
        adapter.connect().read_all()


@pytest.mark.parametrize(("lost", "may_have_lost"), [(2, True), (1, False)])
def test_only_a_lost_reply_to_a_clearing_read_may_lose_a_fault(lost, may_have_lost):
    adapter = Adapter("mpq3364", batches=False)
    connection = adapter.connect()
    adapter.trouble = failing(ReplyLost("No reply."), lambda reads: reads[0][1] == lost)
    with pytest.raises(ReplyLost):
        connection.read([MPQ.registers[lost]])
    assert connection.link.may_have_lost_a_fault == may_have_lost


def test_a_write_whose_reply_was_lost_may_yet_arrive(wire):
    connection, _ = connect("rtq4554")

    def lose(board, kind, text):
        if kind == "write":
            raise ReplyLost("No reply.")

    wire.before = lose
    with pytest.raises(api.WriteInterrupted) as raised:
        write(connection, {"DP_BRT": 1})
    assert raised.value.uncertain == ["DP_BRT"]
    assert raised.value.unwritten == []


def test_a_part_that_changes_its_byte_order_is_not_believed():
    adapter = Adapter("lp8866s", batches=False)
    connection = adapter.connect()
    connection.ensure_identified()
    adapter.trouble = lambda reads: [adapter.board.read(*reads[0])[::-1]]
    with pytest.raises(api.ChipError, match="changed its byte order"):
        connection.read([connection.chip.registers[0]])


def test_a_chip_that_stays_in_mtp_read_mode_is_an_error_after_three_tries(wire, monkeypatch):
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        registers = chip._connection.simulator.simulation.registers
        store = registers.write
        monkeypatch.setattr(registers, "write", lambda address, word: word and store(address, word))
        with pytest.raises(api.ChipError, match="stays in MTP-read mode"):
            chip.read_mtp()
    assert wire.writes == ["2C FE 00 01"] + ["2C FE 00 00"] * 3


def test_another_part_that_is_allowed_can_be_read_and_is_sent_no_mtp_command(wire):
    adapter = Adapter("rtq4554", batches=False)
    adapter.trouble = lambda reads: [b"\0\0" if reads[0][1] == 0x28 else b"\x55\x55"]
    connection = adapter.connect(Allow(identity=True))
    assert connection.read([RTQ.registers[0x28]]) == {0x28: 0}
    assert connection.is_wrong_part is True
    assert wire.writes == []
    adapter.trouble = lambda reads: None
    connection.identified = False
    connection.read_all()
    assert not connection.is_wrong_part


def test_a_whole_word_with_a_reserved_code_is_refused_before_the_bus(backlit, wire):
    for word, words in (("0xA0B0", "reserved code"), ("0x10000", "It takes 0 to 0xFFFF"), ("x", "not a value of")):
        outcome = backlit(f"set 0x040={word} -d rtq4554 -b sim --force")
        assert outcome.status == 2
        assert words in outcome.err
        assert wire.transfers == []
    assert backlit("set 0x028=0xFFFF -d rtq4554 -b sim").status == 0
    assert "0x00B0 keeps them" in backlit("set 0x040=0x00B4 -d rtq4554 -b sim").err


def test_a_setting_that_another_overrides_is_told(backlit):
    field = next(field for field in RTQ.settings if field.overridden_by)
    rule = field.overridden_by
    backlit(f"set {rule.field}={rule.when} -d rtq4554 -b sim:b.json --force")
    assert (
        f"note: {field.name} has no effect" in backlit(f"set {field.name}={field.reset} -d rtq4554 -b sim:b.json").err
    )


def test_a_poll_of_a_running_chip_reads_nothing_but_its_registers(wire):
    connection, _ = connect("rtq4554")
    before = len(wire.reads)
    connection.read([RTQ.registers[0x54], RTQ.registers[0x2A4]])
    assert wire.reads[before:] == ["2C 54", "2E A4"]


@pytest.mark.parametrize("state_in_mtp", [0, 31])
def test_a_poll_in_mtp_read_mode_is_noticed_by_its_state(state_in_mtp):
    connection, board = connect("rtq4554")
    board.state.mtp.stored[0x2A4] = state_in_mtp
    board.write(0x2C, b"\xfe\x00\x01")
    connection.clock.sleep(0.1)
    contact = connection.contact
    assert connection.read([RTQ.registers[0x2A4]]) == {0x2A4: 0x0D} and connection.contact == contact + 1


def test_a_new_connection_has_lost_no_contact_and_counts_each_failed_transfer():
    connection, board = connect("rtq4554")
    assert connection.contact == 0
    assert connection.is_wrong_part is False
    assert connection.link.failures == 0
    board.set({"bus": "no-answer"})
    with pytest.raises(api.NoAnswer):
        connection.read_all()
    assert connection.contact == 2
    assert connection.link.failures == 1


def test_an_os_error_in_a_write_is_a_bus_error(monkeypatch):
    adapter = Adapter("rtq4554", batches=False)
    monkeypatch.setattr(adapter, "write", lambda address, data: failing(OSError("Gone"))(None))
    with pytest.raises(api.WriteInterrupted, match="The bus failed: Gone"):
        write(adapter.connect(), {"DP_BRT": 1})


def test_a_part_that_turns_into_another_during_a_write_interrupts_it(wire):
    for at_the_check in (False, True):
        adapter = Adapter("rtq4554", batches=False)
        connection = adapter.connect()
        reads_left = []

        def turn(board, kind, text, reads_left=reads_left):
            if kind == "write":
                board.set({"bus": "lost-ack"})
                reads_left.append(True)

        def other_part(reads, reads_left=reads_left, at_the_check=at_the_check):
            if reads_left and at_the_check and len(reads) > 1:
                raise api.NoAnswer("No.")
            return [b"\x55\x55"] if reads_left and not at_the_check else None

        wire.before = turn
        adapter.trouble = other_part
        with pytest.raises(api.WriteInterrupted) as raised:
            write(connection, {"SLOPE_SEL": 1, "DP_BRT": 1})
        assert raised.value.uncertain == ["SLOPE_SEL"]
        assert raised.value.unwritten == ["DP_BRT"]


def test_a_write_that_fails_still_tells_that_the_board_is_in_danger(wire):
    connection, _ = connect("rtq4554")
    wire.before = lambda board, kind, text: kind == "write" and board.set({"bus": "no-answer"})
    with pytest.raises(api.WriteInterrupted):
        write(connection, {"MOS_SEL": 1}, allow_risk=True)
    assert "in danger" in connection.take_notes()[0]


@pytest.mark.parametrize(
    ("codes", "board", "reads_every_setting"),
    [
        ({"DP_BRT": 1}, True, False),
        ({"LED_CURRENT": 1}, True, True),
        ({"LED_CURRENT": 1}, False, False),
        ({"DP_BRT": 1, "SLOPE_SEL": 1}, False, True),
    ],
)
def test_a_write_reads_other_settings_only_if_they_matter(wire, codes, board, reads_every_setting):
    connection = Adapter("rtq4554", batches=False).connect()
    connection.describe_board(Board({"strings": 4} if board else {}))
    connection.ensure_identified()
    before = len(wire.reads)
    write(connection, codes)
    assert ("2E B0" in wire.reads[before:]) == reads_every_setting


def test_values_that_are_not_given_are_told_once_and_only_on_a_real_bus():
    paper = Board({"strings": 4}, {"strings": "designed"})
    real = Adapter("rtq4554").connect()
    simulated = connect("rtq4554")[0]
    told = []
    for connection, board in ((real, Board({"ambient": 5.0})), (real, paper), (real, paper), (simulated, paper)):
        connection.describe_board(board)
        told.append(len(connection.take_notes()))
    assert told == [0, 1, 0, 0]
    assert real.found_byte_order == "little"
    assert simulated.found_byte_order is None


@pytest.mark.parametrize(
    ("present", "changes", "order"),
    [
        ({"DP_BRT": 5}, {"DP_BRT": 4}, [0x040, 0x028, 0x020, "start"]),
        ({"DP_BRT": 5}, {"DP_BRT": 5}, [0x020, 0x040, 0x028, "start"]),
        ({}, {"DP_BRT": 0}, [0x020, 0x040, 0x028, "start"]),
        ({"DP_BRT": 0xFFFF}, {}, [0x020, 0x040, "start"]),
    ],
)
def test_the_order_of_writes(present, changes, order):
    steps = write_steps(RTQ, {"SEQ_CTRL": 0, "BRT_MODE": 2, "SLOPE_SEL": 1} | changes, present)
    assert [register.address for register, _ in steps] == [*order[:-1], RTQ.role("start").address]


def test_a_reserved_state_shows_mtp_read_mode_where_the_mode_bit_does_not(monkeypatch):
    for state, is_in_mode in ((31, True), (0x0D, False)):
        adapter = Adapter("rtq4554", batches=False)
        adapter.board.state.mtp.stored[0x2A4] = state
        adapter.trouble = lambda reads: [b"\0\0"] if reads[0][1] == 0xFE else None
        with contextlib.nullcontext() if is_in_mode else pytest.raises(api.ChipError, match="did not stay"):
            read_stored(adapter.connect())


@pytest.mark.parametrize("call", ["save", "diff"])
def test_a_script_hears_that_the_chip_was_taken_out_of_mtp_read_mode(call, caplog):
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        chip.save("p.toml")
        chip._connection.transport.write(0x2C, bytes.fromhex("FE 00 01"))
        chip.sleep(0.1)
        getattr(chip, call)("p.toml")
    assert "MTP-read mode" in caplog.text


def test_a_dead_bus_is_dumped_at_the_chips_first_address_and_is_not_called_a_wrong_part(backlit):
    backlit("bench bus=stuck-sda -d lp8866s -b sim:board.json")
    connection = Connection.open(load_chip("lp8866s"), "sim:board.json", allow=Allow(driver=True))
    assert connection.link.address == 0x2A
    assert not connection.is_wrong_part
    connection.close()


def test_every_fault_at_once_is_kept_when_it_is_read_away():
    connection, board = connect("mpq3364")
    board.state.registers[0x02] = 0x3F
    connection.read([MPQ.registers[0x02]])
    assert len(read_status(connection).faults) == 6


def test_the_trial_batch_reads_only_registers_that_a_stuck_line_cannot_mimic():
    adapter = Adapter("lp8866s")
    adapter.connect().ensure_identified()
    assert adapter.batches[0] == [0x02, 0x04, 0x06, 0x08, 0x0A, 0x0C]


def test_zeros_and_ones_alone_show_no_identity():
    Path("c.toml").write_text(
        'format = 2\nextends = "rtq4554"\nid = "c"\n[identity]\nDEVICE_INFO = { mask = 0x00F0, value = 0 }\n'
    )
    chip = load_chip("c.toml")
    assert shows_identity(chip, {0x2B8: 0x000A})
    assert not shows_identity(chip, {0x2B8: 0xFF00})
