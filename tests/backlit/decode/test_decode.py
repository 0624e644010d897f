import io
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backlit.decode.decoder import decode_stream
from devices.description.catalog import load_chip
from support.errors import InputError
from tests.rig.captures import FORMS, decode, said

LIST = "00h:0x8000\n04h:0x0AA3\n12h:0x0444\n14h:0x0010\n"
WORDS = {0x00: 0x8000, 0x04: 0x0AA3, 0x12: 0x0444, 0x14: 0x0010}
WORD_GRID = """\
$ sudo i2cdump -y -r 0x04-0x14 1 0x2b w
     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f
00:                     0aa3 000a 0100 aa01
08: XXXX 282a a028 aaa0 00aa 0000 0000 0000
10: 0000 4400 0444 1004 0010
"""
BYTE_GRID = """\
     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef
00: 00 80 ff 0f a3 0a XX XX                            .?.???XX
"""
COMMANDS = (
    "i2cset -y 1 0x2b 0x00 0xfa00 w\nsudo i2ctransfer -f -y 1 w3@0x2b 0x02 0x34 0x02\ni2ctransfer -y 1 w1@0x2b "
    "0x14 r2\n0x10 0x00\n"
)
TRAFFIC = [
    (0x2C, False, "40 90 00"),
    (0x2C, False, "50 31 ff"),
    (0x50, False, "00"),
    (0x50, True, "aa bb"),
    (0x2D, False, "c2 00 08"),
    (0x2E, False, "a4"),
    (0x2E, True, "0d 00"),
    (0x2C, False, "54"),
    (0x2C, True, "02 20"),
    (0x2C, False, "54 03 00"),
]


@pytest.mark.parametrize(
    "line",
    [
        "04h:0x0AA3",
        "0x04 = 0x0AA3",
        "04 0AA3",
        "USER_CONFIG1, 0AA3h",
        "user_config1\t0aa3",
        "> 04: 0aa3",
        "Reg 0x04 -> 0x0AA3  // spread",
        "| 0x04 | 0x0AA3 |",
        "USER_CONFIG1 (0x04) = 0x0AA3",
        '"04";"0AA3";;',
        "4,AA3",
        "12:01:33.123 04 0AA3",
        "04 16'h0AA3",
        "04h-0AA3h",
        "04h\uff1a0AA3h",
        "REG_04 = 0AA3",
        "0004: 0aa3",
        "0x04 0x0AA3 bad board",
        "\x1b[1;32m0x04\x1b[0m: 0x0AA3",
        "Reg0x04=0x0AA3",
        "[  12.345678] reg 0x04 = 0x0aa3",
    ],
)
def test_a_list_line_as_people_type_it(line):
    decoded = decode(
        f"Bad board, 2026-12-20\nLP8866 at 0x2B\nAddress,Value\n\n{line}\n# the end\n12 Feb\n3 boards were measured\n"
    )
    assert decoded.words == {0x04: 0x0AA3}
    assert decoded.problems == ()


def test_a_dump_gives_fields_state_faults_and_no_defaults(backlit):
    Path("d.txt").write_text(LIST)
    outcome = backlit("decode d.txt -d lp8866s --json")
    found = outcome.json
    assert outcome.status == 1
    assert found["state"] == "NORMAL"
    assert found["faults"] == ["LED_STATUS", "OPEN_LED", "LED3_FAULT"]
    assert found["registers"] == {"0x000": 0x8000, "0x004": 0x0AA3, "0x012": 0x0444, "0x014": 0x10}
    assert found["fields"]["SLOPE_SELECT"] == {"raw": 5, "text": "200 ms"} and "LED_CURRENT" not in found["fields"]
    assert "Open string on OUT3" in found["findings"][0]["text"] and "transactions" not in found


@pytest.mark.parametrize(
    "line",
    [
        "0x02 = 0x0FFG",
        "02 FF 0F",
        "0x02",
        "02: 12345",
        "LED_CURR_CONFG = 0x0FFF",
        "O2 0FFF",
        "12:30",
        "02;5,10E+02",
        "Expected reg 0x02 = 0FFF",
        "i2c_write(0x2B, 0x02, level);",
        "BRT_CONTROL 0x02 0x0001",
        "DISPLAY_BRT = 100",
        "<tr><td>0x02</td><td>0x0FFF</td></tr>",
        "lp8866 1-002b: read LED_CURR_CONFIG gave 0x0FFF",
        "i2cset -y 1 0x2b 0x02 $LEVEL w",
        "i2cset -y -m 0xf 1 0x2b 2 1 w",
        "i2cget -y 1 0x2b 2 w",
    ],
)
def test_a_line_that_looks_like_data_is_reported_with_its_number(line):
    decoded = decode(f"{LIST}{line}\n")
    assert decoded.words == WORDS
    assert len(decoded.problems) == 1
    assert decoded.problems[0][:7] == "Line 5:"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("i2cset -y 1 0x2b 0x02 0x0100 w  # was: i2cset -y 1 0x2b 0x02 0x0fff w", {0x02: 0x0100}),
        ("// i2cset -y 1 0x2b 0x02 0x0fff w", {}),
        ("# i2ctransfer -y 1 w1@0x2b 0x10 r2\n0x02 0x00", {0x10: 0x0002}),
        ("i2ctransfer -y 1 w1@0x2b $REG r2\n0x10 0x05", {}),
        ("i2cget -y 1 0x2b 0x10 w; i2cget -y 1 0x2b 0x0e w\n0x0002\n0x0510", {}),
        ("i2cset -y 1 0x2b 0x02 0x0100 w\ni2cset: write failed: Remote I/O error", {}),
        ("Value,Address\n0x0010,0x02\n0x00AA,LED_INT_EN", {0x02: 0x0010, 0x0C: 0x00AA}),
        ("A 00AA", {0x0A: 0x00AA}),
        ("i2c-1: Start\ni2c-1: Address write: 50\ni2c-1: Stop", {}),
    ],
)
def test_a_value_goes_only_to_the_register_that_it_came_from(text, words):
    assert decode(f"{LIST}{text}\n").words == WORDS | words


def test_json_is_not_taken_for_hex(backlit):
    Path("d.json").write_text('{"LED_STATUS": 1296}')
    outcome = backlit("decode d.json -d lp8866s")
    assert outcome.status == 2
    assert "JSON" in outcome.err


def test_two_values_for_one_register_leave_it_unknown():
    decoded = decode(f"{LIST}00: 1234\n")
    assert 0x00 not in decoded.words and "line 1" in decoded.problems[0]


def test_regmap_failed_reads_are_unknown():
    decoded = decode("00: 8000\n02: XXXX\n03: 0000\n")
    assert (
        decoded.words == {0: 0x8000}
        and "read failed for LED_CURR_CONFIG" in said(decoded)
        and "line 3" in said(decoded)
    )


@pytest.mark.parametrize("quoting", ["", "> "])
def test_a_word_grid_is_read_by_column(quoting):
    decoded = decode("".join(f"{quoting}{line}\n" for line in WORD_GRID.splitlines()))
    assert decoded.words == {
        0x04: 0x0AA3,
        0x06: 0x0100,
        0x0A: 0xA028,
        0x0C: 0x00AA,
        0x0E: 0,
        0x10: 0,
        0x12: 0x0444,
        0x14: 0x10,
    }
    assert not decoded.problems


@pytest.mark.parametrize("skip", [0, 1])
def test_a_row_that_lost_its_blanks_is_not_misread(skip):
    decoded = decode(re.sub(" +", " ", WORD_GRID).split("\n", skip)[-1])
    assert min(decoded.words) == 0x0A and "slid" in decoded.problems[0]


def test_a_byte_grid_on_a_16_bit_chip_says_what_it_cannot_tell():
    assert "cannot be told from mode W" in decode(BYTE_GRID).problems[0]
    certain = decode(f"i2cdump -y 1 0x2a W\n{BYTE_GRID}")
    assert certain.words == {0: 0x8000, 2: 0x0FFF, 4: 0x0AA3}
    assert certain.problems == ()
    assert decode(BYTE_GRID, "mpq3364").words == {0: 0x00, 1: 0x80, 2: 0xFF, 3: 0x0F}


def test_the_rtq4554_needs_each_grids_address():
    grid = "     0,8  1,9  2,a  3,b  4,c  5,d  6,e  7,f\n{}: 0001 0000 0002 0000 0000 0000 0000 0000\n"
    three = "".join(
        f"# i2cdump -y 1 {at} w\n{grid.format(row)}" for at, row in (("0x3c", "40"), ("0x3d", "c0"), ("0x3e", "b0"))
    )
    assert {at: word for at, word in decode(three, "rtq4554").words.items() if word} == {
        0x040: 1,
        0x042: 2,
        0x1C2: 2,
        0x2B0: 1,
        0x2B2: 2,
    }
    with pytest.raises(InputError, match="the grid's address"):
        decode(grid.format("b0"), "rtq4554")
    assert decode(grid.format("b0"), "rtq4554", 0x2E).words[0x2B2] == 2


def test_command_lines_are_read_and_never_run():
    decoded = decode(f"{COMMANDS}touch ran; i2cset -y 1 0x2b 006 256 w\n")
    assert decoded.words == {0: 0xFA00, 2: 0x0234, 6: 0x0100, 0x14: 0x10}
    assert Path("ran").exists() is False


@pytest.mark.parametrize("form", FORMS)
def test_a_capture_gives_a_timeline_and_the_state_that_it_leaves(backlit, form):
    Path("c.txt").write_text(FORMS[form](TRAFFIC))
    found = backlit("decode c.txt -d rtq4554 --json").json
    assert [(one["kind"], one["register"], one["value"]) for one in found["transactions"]] == [
        ("write", 0x040, 0x0090),
        ("write", 0x050, 0xFF31),
        ("write", 0x1C2, 0x0800),
        ("read", 0x2A4, 0x0D),
        ("read", 0x054, 0x2002),
        ("write", 0x054, 3),
    ]
    assert "SLOPE_SEL=256 ms" in found["transactions"][0]["text"]
    assert found["registers"] == {"0x040": 0x90, "0x050": 0xAA20, "0x054": 0x2000, "0x1C2": 0x800, "0x2A4": 0x0D}
    assert found["state"] == "NORMAL"
    assert found["faults"] == ["ISET_STAT"]
    assert found["other_traffic"] == 2
    assert not [finding for finding in found["findings"] if finding["text"].startswith("Line")]


@pytest.mark.parametrize("form", ["table", "analyzer", "sigrok"])
@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([(0x2C, False, "20 00 02")], "look swapped: 0x0002"),
        ([(0x2C, False, "40 b4 00")], "Reserved bits of DIMMING_CONFIG"),
        ([(0x2C, False, "52 80 00")], "LED_INT_EN: written with a read code"),
        ([(0x2C, False, "54 01 00")], "only one of its two bits: TSD_STAT"),
        ([(0x2C, False, "28 00 00"), (0x2D, False, "", "nack")], "NACK: address 0x2D"),
        ([(0x2C, False, "fe 00 80"), (0x2C, False, "", "nack")], "Traffic during MTP programming"),
        ([(0x2C, False, "28 80")], "BRIGHTNESS takes 2 bytes, but this write has 1"),
    ],
)
def test_host_mistakes_are_pointed_out(form, messages, words):
    assert words in said(decode(FORMS[form](messages), "rtq4554"))


def test_an_enable_written_with_its_read_code_stays_unknown():
    assert "LED_INT_EN" not in decode(FORMS["table"]([(0x2C, False, "52 80 00")]), "rtq4554").codes


def test_reads_from_mtp_are_not_the_live_state_and_consumed_faults_are_kept():
    from_mtp = [(0x2C, False, "fe 00 01"), (0x2C, False, "40"), (0x2C, True, "90 00")]
    assert 0x040 not in decode(FORMS["table"](from_mtp), "rtq4554").words
    twice = [(0x38, False, "02"), (0x38, True, "01"), (0x38, False, "02"), (0x38, True, "00")]
    assert decode(FORMS["sigrok"](twice), "mpq3364").faults == ("FT_LEDO",)


def test_two_candidates_in_a_capture_need_a_choice():
    text = FORMS["table"]([(0x2C, False, "28 01 00"), (0x3C, False, "00 af")])
    with pytest.raises(InputError, match="0x2C and 0x3C"):
        decode(text, "rtq4554")
    assert decode(text, "rtq4554", 0x2C).words == {0x28: 1}


def test_iso_times_and_a_capture_that_begins_mid_transfer():
    header, *rows = FORMS["table"](TRAFFIC).splitlines()
    text = "\n".join(
        [header, *(re.sub(r",-0\.(\d+),", r",2026-01-05T10:00:00.\g<1>000+00:00,", row) for row in rows[3:])]
    )
    decoded = decode(text, "rtq4554")
    assert len(decoded.timeline) == 5
    assert decoded.timeline[0].time == pytest.approx(1767607200.998)
    assert "mid-transfer" in decoded.problems[0]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("damage", ["0x?", ",,,,,,,,0x00"])
@pytest.mark.sampled
def test_no_damaged_row_leads_to_a_wrong_value(form, damage):
    rows = FORMS[form](TRAFFIC).splitlines()
    clean = decode("\n".join(rows), "rtq4554")
    true_pairs = {(access.step.register, access.step.word) for access in clean.timeline}
    for index in (index for index, row in enumerate(rows) if re.search(r"0x|: \w\w$", row)):
        damaged = decode("\n".join([*rows[:index], rows[index] + damage, *rows[index + 1 :]]), "rtq4554")
        pairs = {
            (access.step.register, access.step.word) for access in damaged.timeline if access.step.word is not None
        }
        assert pairs <= true_pairs and damaged.codes.keys() <= clean.codes.keys()
        assert damaged.problems or pairs == {pair for pair in true_pairs if pair[1] is not None}


@pytest.mark.parametrize(
    ("form", "old", "new"),
    [("analyzer", ",0,", ",0.0,"), ("analyzer", "-0.", "\u22120."), ("table", "start_time", "Start Time")],
)
def test_a_spreadsheets_spellings_keep_the_timeline(form, old, new):
    text = FORMS[form](TRAFFIC)
    varied = decode(text.replace(old, new), "rtq4554")
    clean = decode(text, "rtq4554")
    assert old in text and repr(varied.timeline) == repr(clean.timeline)


def test_an_analyzer_export_that_lost_its_data_column_is_refused():
    rows = [row.split(",") for row in FORMS["analyzer"](TRAFFIC).splitlines()]
    with pytest.raises(InputError, match="no Data column"):
        decode("\n".join(",".join(row[:3] + row[4:]) for row in rows), "rtq4554")


def test_a_time_that_is_no_number_is_reported():
    assert "Line 2:" in decode(FORMS["analyzer"](TRAFFIC).replace("-0.998900", "NaN"), "rtq4554").problems[0]


CLEAN = {"list": ("lp8866s", LIST), "grid": ("lp8866s", WORD_GRID), "commands": ("lp8866s", COMMANDS)} | {
    form: ("rtq4554", write(TRAFFIC)) for form, write in FORMS.items()
}
VARIATIONS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: f"Prüfstand München\n{text}".encode("cp1252"),
    "empty rows": lambda text: text.replace("\n", "\n\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "semicolons": lambda text: (re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")) + ";;;\n").encode(),
}


@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.parametrize("form", CLEAN)
def test_ordinary_variations_read_like_the_clean_file(form, variation):
    chip, text = CLEAN[form]
    clean = decode(text, chip)
    varied = decode_stream(io.BytesIO(VARIATIONS[variation](text)), "file", load_chip(chip))
    assert varied.words == clean.words
    assert varied.faults == clean.faults
    assert varied.problems == ()
    assert [repr((access.time, access.step)) for access in varied.timeline or ()] == [
        repr((access.time, access.step)) for access in clean.timeline or ()
    ]


@pytest.mark.parametrize("form", [*CLEAN, "bytes"])
@given(st.data())
@pytest.mark.sampled
def test_mangled_and_truncated_input_ends_in_a_result_or_a_clear_error(form, data):
    chip, text = CLEAN.get(form, ("lp8866s", BYTE_GRID))
    mangled = bytearray(text.encode())
    junk = st.binary(max_size=3) | st.sampled_from(
        [b'"', b",", b"\n", b"0x", b"-", b"nan", b"9" * 30, b" ", b";", b"\t", b"@", b"inf", b"-r"]
    )
    for _ in range(data.draw(st.integers(0, 4))):
        at = data.draw(st.integers(0, len(mangled)))
        mangled[at : at + data.draw(st.integers(0, 6))] = data.draw(junk)
    cut = data.draw(st.just(len(mangled)) | st.integers(0, len(mangled)))
    try:
        decoded = decode_stream(
            io.BytesIO(mangled[:cut]), "file", load_chip(data.draw(st.sampled_from([chip, "mpq3364"])))
        )
    except InputError as error:
        assert error.cause and error.next_step
    else:
        assert all(0 <= word <= decoded.chip.registers[at].all_ones for at, word in decoded.words.items())
        assert all(isinstance(access.step.describe(decoded.chip), str) for access in decoded.timeline or ())


def test_oversized_input_is_refused_before_it_is_read(backlit):
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(500_000_001)
    Path("line.txt").write_text(f"{LIST}{'x' * 1_000_001}\n")
    assert "500 MB" in backlit("decode huge.csv -d lp8866s").err
    assert "line 5 is longer" in backlit("decode line.txt -d lp8866s").err


def test_a_dump_works_wherever_a_profile_does(backlit, wire, monkeypatch):
    Path("good.txt").write_text(LIST.replace("0444", "0000"))
    Path("bad.txt").write_text(LIST.replace("0AA3", "08A3"))
    names = [one["name"] for one in backlit("diff good.txt bad.txt -d lp8866s --json").json["differences"]]
    assert names == ["BRT_MODE", "LED_STATUS", "OPEN_LED", "LED3_FAULT"]
    backlit("apply good.txt -d lp8866s -b sim")
    assert wire.writes == ["2A 04 A3 0A", "2A 00 00 80"]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(LIST.encode("utf-16"))))
    backlit("decode - -d lp8866s --save saved.toml")
    assert backlit("diff saved.toml good.txt").status == 0
    Path("doubtful.txt").write_text(f"{LIST}02 FF 0F\n")
    assert backlit("apply doubtful.txt -d lp8866s -b sim").status == 2
    assert len(wire.writes) == 2


def test_a_flashing_board_is_explained():
    decoded = decode("00 CCCC\n04 0AA3\n10 0002\n12 0510\n14 000F\n1E 7621")
    assert decoded.state == "BOOST_STARTUP" and decoded.findings[0].text.startswith(
        "The chip restarts over and over: Grounded string on OUT5"
    )
    assert all(
        words in said(decoded)
        for words in (
            "BSTOVPL",
            "register DISPLAY_BRT, at 80 %",
            "hybrid, address 0x2B",
            "2 groups of 3",
            "500 kHz",
            "19531 Hz",
        )
    )
