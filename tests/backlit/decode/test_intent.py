"""Writes are not readings: how a bare list is judged, how dumps are compared, and how init code is reviewed."""

from pathlib import Path

import pytest

from tests.rig.bench import write_profile
from tests.rig.captures import decode, said

CLEAN_STATUS = "0E 0000\n10 0000\n12 0000\n"
MPQ_SETTINGS = "00 A2\n01 2A\n02 80\n"


@pytest.mark.parametrize(
    ("chip", "text", "reason"),
    [
        ("lp8866s", "0x04, 0x0AB3\n0x0E, 0xFFFF\n0x10, 0xFFFF\n", "status bits come with their clear bits"),
        ("lp8866s", "10 0030\n", "status bits come with their clear bits"),
        ("lp8866s", "0C 00FF\n00 8000\n", "codes that are never read back"),
        ("lp8866s", f"Our firmware sends:\n{CLEAN_STATUS}", 'the text says "sends"'),
        ("lp8866s", f"I read the datasheet. We write this.\nAddress,Value\n{CLEAN_STATUS}", 'the text says "write"'),
        ("lp8866s", f"{CLEAN_STATUS}These are the values that we write.", 'the text says "write"'),
        ("lp8866s", f"We write:\n00 8000\n# and the status\n{CLEAN_STATUS}", 'the text says "write"'),
        ("lp8866s", f"Init sequence\n{CLEAN_STATUS}", "set-up"),
        ("lp8866s", "{0x0E, 0x0000},\n{0x10, 0x0000},\n{0x12, 0x0000},\n{0x14, 0x0010},\n", "source code"),
        ("mpq3364", "TABLE = [\n    (0x00, 0xA2),\n    (0x02, 0x80),  # shorts\n]\n", "source code"),
        ("mpq3364", "regs = {\n    0x00: 0xA2,\n    0x02: 0x80,\n}\n", "set-up"),
        ("mpq3364", "regs = {0x00: 0xA2, 0x02: 0x80}\n", "source code"),
        ("rtq4554", "0x054 0x0003\n0x056 0x0000\n0x058 0x0000\n", "status bits come with their clear bits"),
    ],
)
def test_writes_give_no_faults_and_no_all_clear(chip, text, reason):
    decoded = decode(text, chip)
    assert decoded.taken_as == ("writes",)
    assert decoded.fault_summary == "unknown"
    assert reason in said(decoded)
    assert decoded.unread == ()


@pytest.mark.parametrize(
    ("chip", "text", "faults"),
    [
        ("lp8866s", CLEAN_STATUS, "none set"),
        ("lp8866s", f"Registers after init:\n{CLEAN_STATUS}", "none set"),
        ("lp8866s", f"After writing the table we read:\n{CLEAN_STATUS}", "none set"),
        ("lp8866s", f"We write the brightness\n{CLEAN_STATUS}14 0010\n", "none set"),
        ("lp8866s", "init\n0E 0000\n10 8000\n12 0000\n", "TSD_STATUS"),
        ("lp8866s", "{0x0E, 0x0000},\n{0x10, 0x8000},\n{0x12, 0x0000},\n", "TSD_STATUS"),
        ("mpq3364", f"{MPQ_SETTINGS}03 67\n", "none set"),
        ("mpq3364", f"Read back:\n{MPQ_SETTINGS}", "none set"),
        ("mpq3364", "00 A2\n02 81\n", "FT_LEDO"),
    ],
)
def test_readings_give_a_verdict(chip, text, faults):
    decoded = decode(text, chip)
    assert decoded.taken_as == ("dump",)
    assert decoded.fault_summary == faults


def test_with_no_evidence_there_is_no_all_clear_until_the_user_says_so(backlit):
    Path("list.txt").write_text(MPQ_SETTINGS)
    judged = backlit("decode list.txt -d mpq3364").out
    assert "Faults: unknown" in judged
    assert "nothing shows whether they were read or written" in judged
    assert "Faults: none set" in backlit("decode list.txt -d mpq3364 --as dump").out
    as_writes = backlit("decode list.txt -d mpq3364 --as WRITES --json").json
    assert as_writes["taken_as"] == ["writes"]
    assert [one["kind"] for one in as_writes["transactions"]] == ["write"] * 3
    assert backlit("decode list.txt -d mpq3364 --as list").status == 2


@pytest.mark.parametrize(
    ("chip", "text"),
    [
        ("lp8866s", f"04 0AA3\n00 FFFF\n{CLEAN_STATUS}"),
        ("lp8866s", f"I configured it like this:\n00 FFFF\n{CLEAN_STATUS}"),
        ("lp8866s", f"初始化写入如下\n{CLEAN_STATUS}"),
        ("lp8866s", f"The registers should read:\n{CLEAN_STATUS}"),
        ("mpq3364", f"I read the datasheet and chose these:\n{MPQ_SETTINGS}"),
        ("mpq3364", f"Default values:\n{MPQ_SETTINGS}03 67"),
        ("mpq3364", "{0x00, 0xA2},\n{0x02, 0x2B},"),
        ("mpq3364", f"{MPQ_SETTINGS}03 67\nWhen it goes dark, FT_OCP is set."),
        ("lp8866s", f"{CLEAN_STATUS}[95.5] lp8866 1-002a: Boost overcurrent"),
        ("lp8866s", f"{CLEAN_STATUS}Later there is a BSTOCP fault."),
        ("lp8866s", f"00 0000\n02 0000\n{CLEAN_STATUS}"),
        ("lp8866s", f"{CLEAN_STATUS}14 0000"),
        ("lp8866s", "Reg,Good,Bad\n0E,0000,\n10,0000,\n12,0000,"),
        ("mpq3364", "Read as: i2c-tools commands\n0x02  FAULT  0x00\nFaults: none set at the end; earlier: FT_OCP"),
        ("mpq3364", '{"chip": "mpq3364", "registers": {"0x002": 0}, "faults": ["FT_OCP"]}'),
    ],
)
def test_what_does_not_carry_an_all_clear(chip, text):
    assert decode(text, chip).fault_summary == "unknown"


def test_a_gap_in_one_column_is_not_filled_from_the_other():
    decoded = decode("Reg,Unit 1,Unit 2\n0E,0000,0000\n10,0000,\n12,0000,0000")
    assert decoded.fault_summary == "Unit 1: none set. Unit 2: unknown"


def test_clear_bits_in_a_dump_are_not_believed():
    decoded = decode("0E FFFF\n10 0000\n12 0000\n", intent="dump")
    assert decoded.fault_summary == "unknown"
    assert "Clear bits always read as zero" in decoded.findings[0].text


@pytest.mark.parametrize(
    "text",
    [
        "We write:\n04 0AA3\nand read back:\n04 08A3\n",
        "Register,Written,Read\n0x04,0x0AA3,0x08A3\n",
        "I (10) bl: write reg 0x04 = 0x0aa3\nI (11) bl: read reg 0x04 = 0x08a3\n",
    ],
)
def test_writes_and_their_read_back_in_one_file(text):
    assert "USER_CONFIG1 is read back wrong" in said(decode(text))


@pytest.mark.parametrize(
    ("chip", "text"),
    [
        ("lp8866s", "".join(f"{at:02X} 1212\n" for at in range(0, 0x20, 2))),
        ("lp8866s", "".join(f"{at:02X} FFFF\n" for at in range(0x0C, 0x14, 2))),
        ("lp8866s", "".join(f"{at:02X} 0000\n" for at in range(0, 0x14, 2))),
        ("lp8866s", "".join(f"i2cget -y 1 0x2a {at} w\n0x5555\n" for at in (14, 16, 18, 20))),
        ("mpq3364", "00: 71 71 71 71\n"),
    ],
)
def test_one_value_everywhere_is_a_bus_problem(chip, text):
    decoded = decode(text, chip)
    assert "Every register reads alike" in decoded.findings[0].text
    assert decoded.fault_summary == "unknown"
    assert decoded.settings == {}
    assert decoded.is_trouble


def test_a_chip_at_full_brightness_is_no_bus_problem():
    assert "alike" not in said(decode("00 FFFF\n16 FFFF\n18 FFFF\n"))


GRID = "i2cdump -y -r 0x08-0x13 1 0x2a w\n08: 2aaa XXXX a028 XXXX 00aa XXXX 0000 XXXX\n10: {} XXXX 0000 XXXX\n"


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("Reg;Lit;Dark\n0x0E;0x0000;0x0000\n0x10;0x0000;0x8000\n0x12;0x0000;0x0000\n", ["Lit", "Dark"]),
        ("Address   Unit 1   Unit 2\n0E  0000  0000\n10  0000  8000\n12  0000  0000\n", ["Unit 1", "Unit 2"]),
        (
            "| Name | Default | OK | NG |\n|---|---|---|---|\n| SUPPLY_STATUS | 0 | 0x0 | 0x0 |\n"
            "| BOOST_STATUS | 0 | 0x0 | 0x8000 |\n| LED_STATUS | 0 | 0x0 | 0x0 |\n",
            ["OK", "NG"],
        ),
        (f"Lit board:\n{CLEAN_STATUS}\nDark board:\n00 8000\n0E 0000\n10 8000\n12 0000\n", ["Lit board", "Dark board"]),
        (f"{CLEAN_STATUS}\n0E 0000\n10 8000\n12 0000\n", ["Dump at line 1", "Dump at line 5"]),
        (f"# cold\n{GRID.format('0000')}# hot\n{GRID.format('8000')}", ["cold", "hot"]),
        ("0E 0000   0E 0000\n10 0000   10 8000\n12 0000   12 0000\n", ["Column 1", "Column 2"]),
        (
            "[1.0] bl: left SUPPLY_STATUS=0x0 BOOST_STATUS=0x0 LED_STATUS=0x0\n"
            "[1.1] bl: right SUPPLY_STATUS=0x0 BOOST_STATUS=0x8000 LED_STATUS=0x0\n",
            ["left", "right"],
        ),
    ],
)
def test_two_dumps_are_compared(backlit, text, titles):
    Path("two.txt").write_text(text)
    outcome = backlit("decode two.txt -d lp8866s --json")
    found = outcome.json
    assert outcome.status == 1
    assert found["unread"] == []
    assert [dump["title"] for dump in found["dumps"]] == titles
    assert [dump["faults"] for dump in found["dumps"]] == [[], ["TSD_STATUS"]]
    assert [difference["name"] for difference in found["differences"]] == ["TSD_STATUS"]
    assert found["faults"] == ["TSD_STATUS"]
    assert found["findings"][0]["text"].startswith(f"{titles[1]}: ")
    printed = backlit("decode two.txt -d lp8866s").out
    assert f"Faults: {titles[0]}: none set. {titles[1]}: TSD_STATUS" in printed


def test_two_dumps_are_never_applied(backlit, wire):
    Path("two.txt").write_text("Reg,A,B\n0x00,0x8000,0x4000\n0x02,0x0100,0x0100\n")
    outcome = backlit("apply two.txt -d lp8866s -b sim")
    assert "2 dumps" in outcome.err
    assert wire.writes == []


def test_dumps_that_agree_are_one():
    assert decode(CLEAN_STATUS * 2).dumps == {}


def test_a_log_is_in_order_of_time():
    decoded = decode("".join(f"[{n}.0] bl: BOOST_STATUS = {word}\n" for n, word in enumerate(("0x8000", "0x0000"))))
    assert decoded.fault_summary == "unknown; earlier: TSD_STATUS"


def test_a_table_of_defaults_is_no_dump():
    decoded = decode("00 8000\nAddress,Default\n0x0E,0x0000\n0x10,0x0000\n0x12,0x0000\n")
    assert decoded.unread == (3, 4, 5)


@pytest.mark.parametrize(
    ("chip", "text", "words"),
    [
        ("lp8866s", "write(0x00, 0x8000);", "BRT_MODE is never written, and at power-on it is PWM pin"),
        ("lp8866s", "write(0x04, 0x0AA3);", "DISPLAY_BRT is never written, and at power-on it is 0 %"),
        ("rtq4554", "write(0x28, 0x8000);", "Unless MTP or other code sets it"),
        ("lp8866s", "write(0x02, 0x0800);", "the writes change LED_CURRENT: 100 % -> 50.01 %"),
        ("lp8866s", "write(0x02, 0x0FFF);", "ends at its power-on value"),
    ],
)
def test_init_code_is_reviewed_against_the_power_on_values(chip, text, words):
    assert words in said(decode(text, chip))


def test_sound_init_code_gets_no_warning():
    decoded = decode("write(0x04, 0x0AA3);\nwrite(0x00, 0x8000);")
    assert {finding.severity for finding in decoded.findings} == {"note"}


def test_init_code_is_judged_on_the_board(backlit):
    write_profile("board.toml", "rtq4554", board='r_iset = "13k"')
    Path("init.c").write_text("i2c_write(0x2D, 0xC2, 0x0FFF);")
    outcome = backlit("decode init.c --profile board.toml")
    assert outcome.status == 1
    assert "above the rated 170 mA" in outcome.out


def session(boost_status):
    words = {"0x0e": "0x0000", "0x10": boost_status, "0x12": "0x0000"}
    return "".join(f"# i2cget -y 1 0x2a {register} w\n{word}\n" for register, word in words.items())


def test_sessions_under_the_titles_of_two_boards_are_two_boards():
    decoded = decode(f"Bad board:\n{session('0x0020')}Good board:\n{session('0x0000')}", "lp8866s")
    assert {title: dump.faults for title, dump in decoded.dumps.items()} == {
        "Bad board": ("BSTOCP_STATUS",),
        "Good board": (),
    }
    assert decoded.is_trouble
    assert len(decoded.timeline) == 6


def test_sessions_before_and_after_are_one_board():
    decoded = decode(f"Before:\n{session('0x0020')}After:\n{session('0x0000')}", "lp8866s")
    assert not decoded.dumps
    assert decoded.earlier_faults == ("BSTOCP_STATUS",)


@pytest.mark.parametrize(
    ("heading", "taken_as"),
    [("On Mon, 3 Mar 2025 at 10:12, Support wrote:", "dump"), ("Support wrote:", "dump"), ("We wrote:", "writes")],
)
def test_the_head_of_a_quoted_mail_says_nothing_of_writes(heading, taken_as):
    assert decode(f"{heading}\n> BOOST_STATUS = 0x0020\n> LED_STATUS = 0x0441\n", "lp8866s").taken_as == (taken_as,)


def test_numbered_steps_are_read():
    decoded = decode("1. Write 0x0AA3 to 0x04\n2) Write 0x8000 to 0x00\n", "lp8866s")
    assert decoded.words == {0x04: 0x0AA3, 0x00: 0x8000}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "regmap_write(map, 0x04, 0x0AA3);\nregmap_write(map, 0x00, level);\n",
            "not written by any line that was read",
        ),
        ("i2cget -y 1 0x2a 0x12 w\n0x0460\ni2cset -y 1 0x2a 0x12 0x0600 w\n", "no read shows that it worked"),
    ],
)
def test_a_finding_claims_no_more_than_the_lines_show(text, words):
    assert any(words in finding.text for finding in decode(text, "lp8866s").findings)
