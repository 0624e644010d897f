"""The words are worked out from the datasheets' register tables."""

import pytest

from backlit.health.diagnosis import diagnose
from devices.description.catalog import load_chip
from devices.physics.board import Board
from tests.rig.bench import connect, read_status


def findings(chip, words, **board):
    return diagnose(load_chip(chip), words, Board.parse(board))


def texts(chip, words, **board):
    return " ".join(finding.text for finding in findings(chip, words, **board))


def test_a_live_board_with_fewer_strings_than_the_reset_value_is_not_told_to_check_its_connector():
    connection, board = connect("rtq4554")
    board.set({"strings": 3})
    board.power_cycle()
    connection.clock.sleep(1.5)
    status = read_status(connection)
    assert "LED3_FAULT" in status.faults
    assert status.findings[0].text.startswith("The board has 3 strings, but LED_STRING_CFG is 4 strings")
    assert "takes LED3" in status.findings[0].text and "Set LED_STRING_CFG to 3 strings" in status.findings[0].text
    assert not any("connector" in finding.text for finding in status.findings)


@pytest.mark.parametrize(
    ("chip", "words", "strings", "said"),
    [
        ("rtq4554", {0x2AE: 0x000C}, 4, "stays dark on LED2, LED3. Set LED_STRING_CFG to 4 strings"),
        ("lp8866s", {0x1E: 0x521C}, 6, "stays dark on OUT5, OUT6. Change the LED_SET resistor"),
        ("lp8866s", {0x1E: 0x501C, 0x12: 0x0530, 0x14: 0x0F}, 4, "takes OUT5, OUT6"),
        ("lp8866s", {0x1E: 0x551C}, 6, "tied together"),
        ("lp8866s", {0x12: 0x0520}, 5, "OUT6 is flagged, so AUTO_LED_STRING_CFG probably counts more"),
        ("mpq3364", {0x01: 0x2C}, 4, "stays dark on LED3, LED4. Set CH to 4 strings"),
    ],
)
def test_a_wrong_string_count_is_the_first_finding(chip, words, strings, said):
    first = findings(chip, words, strings=strings)[0]
    assert first.severity == "error", first
    assert said in first.text, first


@pytest.mark.parametrize(
    ("chip", "words", "strings"),
    [
        ("rtq4554", {0x2AE: 0x000B}, 3),
        ("rtq4554", {0x028: 0xFFFF}, 3),
        ("mpq3364", {0x01: 0x28}, 3),
        ("lp8866s", {0x1E: 0x551C}, 3),
        ("lp8866s", {0x1E: 0x0000, 0x14: 0x02}, 4),
    ],
)
def test_no_wrong_string_count_is_claimed_without_evidence(chip, words, strings):
    assert "The board has" not in texts(chip, words, strings=strings)


def test_a_fitted_string_that_is_open_too_still_points_at_the_connector():
    assert "connector" in texts("lp8866s", {0x1E: 0x501C, 0x12: 0x0461, 0x14: 0x10}, strings=5)


@pytest.mark.parametrize(
    ("chip", "at", "code", "said"),
    [
        ("lp8866s", 0x1C, 2047, "at its ceiling (VBOOST_STATUS reads 2047 of 2047), so the loop has no reach"),
        ("rtq4554", 0x2AC, 1980, "near its ceiling (BST_STAT reads 1980 of 2047), so the loop has little reach"),
    ],
)
def test_a_boost_with_no_reach_left_is_a_warning(chip, at, code, said):
    first = findings(chip, {at: code})[0]
    assert first.severity == "warning", first
    assert said in first.text, first
    assert "ceiling" not in texts(chip, {at: 1801}), "the loop starts at 88 %"


def test_all_strings_open_names_an_overload_and_quotes_the_code_that_was_read():
    first = findings("lp8866s", {0x12: 0x047F, 0x14: 0x13, 0x1C: 2001}, r_fb1="910k", r_fb2="100k")[0].text
    assert all(words in first for words in ("All strings read as open", "overloaded", "reads 2001 of 2047", "47.4 V"))
    stopped = findings("lp8866s", {0x12: 0x047F, 0x14: 0x13, 0x1C: 0})[0].text
    assert "reads 0 of 2047, now that the chip has stopped" in stopped


def test_an_open_string_beside_a_sagging_output_may_be_an_overload():
    assert "may be an overload" in texts("lp8866s", {0x10: 0x0020, 0x12: 0x0441})
    assert "overload" not in texts("lp8866s", {0x10: 0x0000, 0x12: 0x0441})


@pytest.mark.parametrize(
    ("words", "board", "said"),
    [
        ({0x12: 0x048B, 0x1E: 0x521C}, {}, "3 of 4 strings read as shorted, so the other, OUT3, is the suspect"),
        ({0x12: 0x0483}, {"strings": 3}, "2 of 3 strings read as shorted, so the other, OUT3,"),
        ({0x12: 0x049F}, {}, "If 6 strings are in use, all but one read as shorted, so the other, OUT6,"),
        ({0x12: 0x048F, 0x1E: 0x551C}, {}, "the other, OUT5, OUT6,"),
    ],
)
def test_the_one_string_that_is_not_flagged_short_is_the_suspect(words, board, said):
    assert said in findings("lp8866s", words, **board)[0].text


@pytest.mark.parametrize(
    "words",
    [
        {0x12: 0x048E, 0x1E: 0x501C},  # three of six
        {0x12: 0x0481, 0x1E: 0x541C},  # one of two
        {0x12: 0x048E, 0x1E: 0x521C, 0x06: 0x0101},  # OUT1 cannot be flagged
        {0x12: 0x04CE, 0x1E: 0x521C},  # some of them may be open
    ],
)
def test_no_string_is_suspected_where_the_flags_do_not_single_one_out(words):
    assert "suspect" not in texts("lp8866s", words)


def test_a_dump_in_mtp_read_mode_says_nothing_of_the_live_state():
    found = findings("rtq4554", {0x0FE: 0x0100, 0x2A4: 0, 0x2A6: 0, 0x020: 0, 0x054: 0x0002})
    assert "MTP-read mode" in found[0].text
    assert [finding.severity for finding in found[1:]] == ["note"]


@pytest.mark.parametrize(("chip", "pin"), [("mpq3364", "DIM"), ("mpq3386", "PWMI")])
def test_a_chip_that_is_dimmed_by_a_pin_alone_needs_a_signal(chip, pin):
    assert f"the {pin} pin. Without a dimming signal there the LEDs stay dark" in texts(chip, {})
