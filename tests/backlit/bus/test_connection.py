"""What the connection does when the part or the adapter misbehaves, and what the bus log shows."""

import contextlib
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.allow import Allow
from backlit.bus.buslog import Transfer, clock_time, describe_word
from backlit.bus.changes import write_steps
from backlit.bus.connection import Connection
from backlit.bus.identity import (
    answers,
    check_address,
    find_address,
    identify,
    is_lively,
    parse_address,
    scan,
    shows_byte_order,
    vouches,
    witnesses,
)
from backlit.bus.link import Link
from backlit.bus.stored import read_stored
from devices.description.catalog import load_chip
from devices.physics.board import Board
from support.clock import SteppedClock
from tests.rig.bench import connect, new_board, write
from transports.base import AddressInUse, BusOptions, ReplyLost, Transport

RTQ, MPQ = load_chip("rtq4554"), load_chip("mpq3364")


class Adapter(Transport):
    """It can batch, and `trouble(reads)` may raise, or return other replies."""

    def __init__(self, chip, batches=True, tells_partial=False):
        super().__init__("adapter:1", BusOptions())
        self.board, self.batches, self.reopenings = new_board(chip), [], 0
        self.batches_reads, self.partial_batch = batches, [] if tells_partial else None
        self.trouble = lambda reads: None

    def read(self, *where):
        replies = self.trouble([where])
        return replies[0] if replies else self.board.read(*where)

    def read_many(self, reads):
        self.batches.append([register for _, register, _ in reads])
        return self.trouble(reads) or [self.board.read(*read) for read in reads]

    def write(self, address, data):
        self.board.write(address, data)

    def reopen(self):
        self.reopenings += 1

    def connect(self, allow=None):
        board = self.board
        return Connection(Link(self, board.chip, board.chip.bus.addresses[0], board.clock), allow or Allow())


def failing(error, when=lambda reads: True):
    def trouble(reads):
        if when(reads):
            raise error

    return trouble


class TestBatches:
    @pytest.mark.parametrize("fails", [False, True])
    def test_one_that_differs_or_fails_at_connect_is_given_up(self, fails):
        adapter = Adapter("rtq4554")
        connection = adapter.connect()
        wrong = failing(api.BusError("No."), lambda reads: len(reads) > 1)
        adapter.trouble = wrong if fails else lambda reads: len(reads) > 1 and [b"\1\1"] * len(reads)
        connection.ensure_identified()
        assert (adapter.batches_reads, connection.gave_up_batching) == (False, True)
        assert "Batched reads differ" in connection.take_notes()[0]

    def test_one_that_agrees_is_kept_and_was_tried_on_eight_constant_registers(self):
        adapter = Adapter("rtq4554")
        connection = adapter.connect()
        connection.ensure_identified()
        assert (adapter.batches_reads, connection.gave_up_batching, len(adapter.batches[0])) == (True, False, 8)

    def test_a_clearing_read_goes_alone_unless_the_adapter_can_tell_how_far_it_got(self):
        for tells_partial, batch in ((False, [0, 1]), (True, [0, 1, 2, 3])):
            adapter = Adapter("mpq3364", tells_partial=tells_partial)
            words = adapter.connect().read([MPQ.registers[at] for at in (0, 1, 2)])
            assert (adapter.batches[-1], sorted(words)) == (batch, [0, 1, 2])

    def test_faults_in_a_batch_that_failed_halfway_are_kept(self):
        adapter = Adapter("mpq3364", tells_partial=True)
        connection = adapter.connect()
        connection.ensure_identified()
        adapter.trouble, adapter.partial_batch = failing(api.NoAnswer("No.")), [b"\x01"]
        with pytest.raises(api.NoAnswer):
            connection.read([MPQ.registers[2]])
        assert (connection.take_consumed_faults(), connection.link.may_have_lost_a_fault) == (["FT_LEDO"], False)

    def test_the_identity_that_rides_along_shows_a_stuck_line(self):
        adapter = Adapter("mpq3364", tells_partial=True)
        connection = adapter.connect()
        connection.ensure_identified()
        adapter.trouble = lambda reads: [b"\0"] * len(reads)
        with pytest.raises(api.BusError, match="stuck low"):
            connection.read([MPQ.registers[2]])


@pytest.mark.parametrize(
    ("words", "is_vouched_for"), [({3: MPQ.registers[3].reset}, True), ({3: 0x55}, False), ({3: 0}, False), ({}, False)]
)
def test_only_the_whole_identity_vouches_for_a_batch(words, is_vouched_for):
    assert vouches(MPQ, words) == is_vouched_for


@pytest.mark.parametrize(
    ("error", "reopenings"), [(api.NoAnswer("No."), 0), (api.BusError("Gone."), 1), (OSError("Gone"), 1)]
)
def test_the_adapter_is_reopened_once_after_it_failed_but_not_for_a_silent_chip(error, reopenings):
    adapter = Adapter("rtq4554", batches=False)
    connection = adapter.connect()
    connection.read_all()
    contact, adapter.trouble = connection.contact, failing(error)
    with pytest.raises(api.BusError):
        connection.read_all()
    adapter.trouble = lambda reads: None
    for _ in range(2):
        connection.identified = False
        connection.read_all()
    assert (adapter.reopenings, connection.contact > contact) == (reopenings, True)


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
    assert (raised.value.uncertain, raised.value.unwritten) == (["DP_BRT"], [])


def test_a_part_that_changes_its_byte_order_is_not_believed():
    adapter = Adapter("lp8866s", batches=False)
    connection = adapter.connect()
    connection.ensure_identified()
    adapter.trouble = lambda reads: [adapter.board.read(*reads[0])[::-1]]
    with pytest.raises(api.ChipError, match="changed its byte order"):
        connection.read([connection.chip.registers[0]])


def test_a_chip_that_stays_in_mtp_read_mode_is_an_error_after_three_tries(wire, monkeypatch):
    with api.connect("rtq4554", "sim", virtual_time=True) as chip:
        registers = chip._connection.simulator.board.registers
        store = registers.write
        monkeypatch.setattr(registers, "write", lambda address, word: word and store(address, word))
        with pytest.raises(api.ChipError, match="stays in MTP-read mode"):
            chip.read_mtp()
    assert wire.writes == ["2C FE 00 01"] + ["2C FE 00 00"] * 3


def test_another_part_that_is_allowed_can_be_read_and_is_sent_no_mtp_command(wire):
    adapter = Adapter("rtq4554", batches=False)
    adapter.trouble = lambda reads: [b"\0\0" if reads[0][1] == 0x28 else b"\x55\x55"]
    connection = adapter.connect(Allow(identity=True))
    assert (connection.read([RTQ.registers[0x28]]), connection.is_wrong_part, wire.writes) == ({0x28: 0}, True, [])
    adapter.trouble, connection.identified = lambda reads: None, False
    connection.read_all()
    assert not connection.is_wrong_part


def test_a_power_cycle_holds_en_low_for_half_a_second_and_waits_for_the_start(monkeypatch):
    connection, _ = connect("rtq4554")
    levels, began, set_enable = [], connection.clock.now(), connection.transport.set_enable
    monkeypatch.setattr(
        connection.transport,
        "set_enable",
        lambda high: (levels.append((high, connection.clock.now() - began)), set_enable(high)),
    )
    connection.power_cycle()
    assert (levels, connection.clock.now() - began, connection.identified) == ([(False, 0), (True, 0.5)], 0.75, False)
    connection.set_enable(False)
    assert levels[-1][0] is False


def test_a_whole_word_with_a_reserved_code_is_refused_before_the_bus(backlit, wire):
    for word, words in (("0xA0B0", "reserved code"), ("0x10000", "It takes 0 to 0xFFFF"), ("x", "not a value of")):
        outcome = backlit(f"set 0x040={word} -d rtq4554 -b sim --force")
        assert (outcome.status, words in outcome.err, wire.transfers) == (2, True, [])
    assert backlit("set 0x028=0xFFFF -d rtq4554 -b sim").status == 0
    assert "0x00B0 keeps them" in backlit("set 0x040=0x00B4 -d rtq4554 -b sim").err


def test_a_setting_that_another_overrides_is_told(backlit):
    field = next(field for field in RTQ.settings if field.overridden_by)
    rule = field.overridden_by
    backlit(f"set {rule.field}={rule.when} -d rtq4554 -b sim:b.json --force")
    assert (
        f"note: {field.name} has no effect" in backlit(f"set {field.name}={field.reset} -d rtq4554 -b sim:b.json").err
    )


class TestAddresses:
    @pytest.mark.parametrize(
        ("text", "address"),
        [("0x2C", 44), ("2Ch", 44), ("2C", 44), ("44", 44), (" Auto", None), (" ", None), (None, None)],
    )
    def test_spellings(self, text, address):
        assert parse_address(text) == address

    def test_the_range_leaves_room_for_every_page(self):
        for chip, address in ((RTQ, 0x03), (RTQ, 0x75), (MPQ, 0x77)):
            check_address(chip, address)
        for chip, address, words in (
            (RTQ, 0x02, "0x03 to 0x75"),
            (RTQ, 0x76, "0x75"),
            (MPQ, 0x78, "0x77"),
            (RTQ, 0x79, "use 0x3C"),
        ):
            with pytest.raises(api.InputError, match=words):
                check_address(chip, address)

    def test_a_scan_says_what_it_cannot_tell(self):
        adapter, chips = (
            Adapter("lp8866s", batches=False),
            [load_chip(name) for name in ("lp8866s", "lpq3336", "rtq4554")],
        )

        def others(reads):
            if reads[0][0] == 0x3C:
                raise AddressInUse("Owned.")
            return [b"\x55\x55"] if reads[0][0] == 0x2C else None

        adapter.trouble = others
        assert [(one.address, len(one.chips), one.remark) for one in scan(adapter, chips, SteppedClock())] == [
            (0x2A, 2, "nothing on the bus tells these apart"),
            (0x2C, 0, "answers, but is no known chip"),
            (0x3C, 0, "owned by a kernel driver"),
        ]
        assert scan(adapter, chips[:1], SteppedClock())[0].remark == ""
        adapter.trouble = lambda reads: [b"\0\0"]
        with pytest.raises(api.BusError, match="Every address answers"):
            scan(adapter, chips, SteppedClock())


class TestTheBusLog:
    def test_it_has_every_transfer_with_its_bytes_and_meaning(self):
        log = []
        connection, board = connect("rtq4554", log=log.append)
        board.set({"bus": "lost-ack"})
        write(connection, {"LED_CURRENT": 0})
        written, read, note = [one for one in log if one.kind == "write"][-1], log[-2], log[-1]
        assert written.wire() == "2D: C2 00 00"
        assert written.meaning(RTQ).startswith("FAILED LED0_CONFIG = 0x0000  LED0_SHORT_DIS=")
        assert written.meaning(RTQ).endswith("LED_CURRENT=0 %: No answer from address 0x2D.")
        assert (note.kind, note.wire(), "not acknowledged" in note.meaning(RTQ)) == ("note", "", True)
        assert read.kind == "read" and not read.meaning(RTQ).startswith("FAILED")

    def test_a_read_that_failed_has_only_its_registers_name(self):
        name = RTQ.registers[0x28].name
        assert Transfer(0, "read", 0x2C, 0x28, text="No.").meaning(RTQ) == f"FAILED {name}: No."
        assert Transfer(0, "read", 0x2C, 0x29, text="No.").meaning(RTQ) == "No."

    def test_only_the_flags_that_are_set_are_named(self):
        def fields(address, word, written):
            return describe_word(RTQ.registers[address], word, written).partition("  ")[2]

        assert (fields(0x54, 0x0002, False), fields(0x54, 0x0003, True), fields(0x54, 0, False)) == (
            "TSD_STAT",
            "TSD_STAT, TSD_CLR",
            "",
        )
        assert (fields(0x2A4, 0x0D, False), fields(0x2A4, 0x0D, True)) == ("FSM_LIVE_STAT=NORMAL", "")
        assert "LED1_FAULT" in fields(0x56, 0xFFFF, False) and "=" not in fields(0x56, 0xFFFF, False)
        assert "VINUVP_INT_EN=enabled" in fields(0x4E, 3, True) and "VINUVP_INT_EN=read code 2" in fields(0x4E, 2, True)
        assert "VINUVP_INT_EN=enabled" in fields(0x4E, 2, False)

    def test_times_have_milliseconds(self):
        assert clock_time(1_700_000_000.25).endswith(":20.250")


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
    assert (connection.contact, connection.is_wrong_part, connection.link.failures) == (0, False, 0)
    board.set({"bus": "no-answer"})
    with pytest.raises(api.NoAnswer):
        connection.read_all()
    assert (connection.contact, connection.link.failures) == (2, 1)


def test_an_os_error_in_a_write_is_a_bus_error(monkeypatch):
    adapter = Adapter("rtq4554", batches=False)
    monkeypatch.setattr(adapter, "write", lambda address, data: failing(OSError("Gone"))(None))
    with pytest.raises(api.WriteInterrupted, match="The bus failed: Gone"):
        write(adapter.connect(), {"DP_BRT": 1})


def test_a_part_that_turns_into_another_during_a_write_interrupts_it(wire):
    for at_the_check in (False, True):
        adapter = Adapter("rtq4554", batches=False)
        connection, reads_left = adapter.connect(), []

        def turn(board, kind, text, reads_left=reads_left):
            if kind == "write":
                board.set({"bus": "lost-ack"})
                reads_left.append(True)

        def other_part(reads, reads_left=reads_left, at_the_check=at_the_check):
            if reads_left and at_the_check and len(reads) > 1:
                raise api.NoAnswer("No.")
            return [b"\x55\x55"] if reads_left and not at_the_check else None

        wire.before, adapter.trouble = turn, other_part
        with pytest.raises(api.WriteInterrupted) as raised:
            write(connection, {"SLOPE_SEL": 1, "DP_BRT": 1})
        assert (raised.value.uncertain, raised.value.unwritten) == (["SLOPE_SEL"], ["DP_BRT"])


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
    real, simulated = Adapter("rtq4554").connect(), connect("rtq4554")[0]
    told = []
    for connection, board in ((real, Board({"ambient": 5.0})), (real, paper), (real, paper), (simulated, paper)):
        connection.describe_board(board)
        told.append(len(connection.take_notes()))
    assert (told, real.found_byte_order, simulated.found_byte_order) == ([0, 1, 0, 0], "little", None)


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


def test_a_probe_asks_the_first_page_for_a_whole_register():
    asked = []
    adapter = Adapter("rtq4554", batches=False)
    adapter.trouble = lambda reads: asked.extend(reads)
    assert answers(adapter, [RTQ], 0x2C) and not answers(adapter, [RTQ], 0x3C, [MPQ])
    first = next(
        register.address for register in [*witnesses(RTQ), *RTQ.registers.values()] if register.address < 0x100
    )
    assert asked[0] == (0x2C, first, 2) and asked[-1] == (0x3C, first, 2)


class TestFindingTheAddress:
    def find(self, replies):
        """`replies` has what each of the MPQ3364's three addresses gives: a byte, an error, or None for no answer."""
        adapter = Adapter("mpq3364", batches=False)

        def reply(reads):
            given = replies[reads[0][0] - 0x38]
            if not isinstance(given, bytes):
                raise given or api.NoAnswer("No.")
            return [given]

        adapter.trouble = reply
        return find_address(adapter, MPQ, SteppedClock())

    def test_exactly_one_must_answer(self):
        assert self.find([None, None, b"g"]) == 0x3A

    @pytest.mark.parametrize(
        ("replies", "words"),
        [
            ([None] * 3, "No answer from the MPQ3364 at 0x38, 0x39, 0x3A"),
            ([AddressInUse("Owned."), None, None], "Owned"),
            ([AddressInUse("Owned."), b"g", None], "More than one address answers: 0x38, 0x39"),
            ([b"\0", b"\0", None], "More than one"),
            ([b"\0", b"\0", b"g"], "More than one"),
            ([b"\0"] * 3, "Every address answers"),
        ],
    )
    def test_anything_else_is_explained(self, replies, words):
        with pytest.raises(api.BusError, match=words):
            self.find(replies)


@pytest.mark.parametrize(
    ("reset", "byte", "is_dead"), [(0, 0, False), (1, 0, True), (0xFF, 0xFF, False), (0xFE, 0xFF, True), (1, 1, False)]
)
def test_a_chip_whose_registers_reset_to_all_zeros_or_ones_is_not_taken_for_a_dead_bus(reset, byte, is_dead):
    lines = ["format = 2", 'id = "x"', 'name = "X"', "bus = { addresses = [0x20], register_bits = 8 }"]
    Path("x.toml").write_text("\n".join([*lines, f"registers.R = {{ address = 0, reset = {reset} }}"]))
    adapter = Adapter("x.toml", batches=False)
    adapter.trouble = lambda reads: [bytes([byte])]
    link = adapter.connect().link
    with pytest.raises(api.BusError) if is_dead else contextlib.nullcontext():
        identify(link)
    assert (is_lively(link), shows_byte_order(link)) == (byte == 1, False)


def test_a_reserved_state_shows_mtp_read_mode_where_the_mode_bit_does_not(monkeypatch):
    for state, is_in_mode in ((31, True), (0x0D, False)):
        adapter = Adapter("rtq4554", batches=False)
        adapter.board.state.mtp.stored[0x2A4] = state
        adapter.trouble = lambda reads: [b"\0\0"] if reads[0][1] == 0xFE else None
        with contextlib.nullcontext() if is_in_mode else pytest.raises(api.ChipError, match="did not stay"):
            read_stored(adapter.connect())
