import tomllib
from pathlib import Path

import pytest

from backlit.profiles.profile import read_profile
from support.textfiles import read_text
from tests import datasheet
from tests.rig.bench import BUS_CHIPS, write_profile

BOARD = "-b sim:board.json"
PROFILE = """# Zoë's board
format = 1
chip = "rtq4554"

[board]
r_iset = "20.8 kΩ"  # measured
inductor = "22 µH"
r_sense = "20m"
r_fb1 = "1M"

[fields]
# Smooth steps
SLOPE_SEL = "256 ms"  # tuned by eye
DIMMING_MODE = 1
BST_FREQ_SEL = "2.2 MHz"
TSD_INT_EN = "disabled"
"""


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_a_saved_profile_holds_settings_only_and_is_stable(backlit, chip):
    backlit(f"bench temperature=180 -d {chip} {BOARD}")
    backlit(f"save p.toml -d {chip} {BOARD}")
    first = Path("p.toml").read_bytes()
    saved = tomllib.loads(first.decode())
    settings = {
        name
        for _, fields in datasheet.MAPS[chip].values()
        for name, (*_, kind) in fields.items()
        if kind in ("rw", "enable")
    }
    assert saved["format"] == 1
    assert saved["chip"] == chip
    assert set(saved["fields"]) == settings
    backlit(f"save p.toml -d {chip} {BOARD}")
    assert Path("p.toml").read_bytes() == first
    assert backlit("diff p.toml defaults").status == 0


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
)
def test_saving_keeps_comments_spellings_and_the_board(backlit, encoding, newline):
    Path("p.toml").write_text(PROFILE.replace("Ω", "ohm"), encoding=encoding, newline=newline)
    backlit(f"apply p.toml {BOARD}")
    backlit(f"set SLOPE_SEL=64ms -d rtq4554 {BOARD}")
    assert backlit(f"save p.toml -d rtq4554 {BOARD}").status == 0
    text = Path("p.toml").read_bytes().decode(encoding)
    assert text.startswith(PROFILE.replace("Ω", "ohm").replace("256 ms", "64 ms").replace("\n", newline))
    assert len(read_profile(Path("p.toml")).fields) > 40


def test_a_failed_save_leaves_the_old_file(backlit, monkeypatch):
    Path("p.toml").write_text(PROFILE, encoding="utf-8")

    def disk_full(handle):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    assert "No space left" in backlit("save p.toml -d rtq4554 -b sim").err
    assert [path.name for path in Path().iterdir()] == ["p.toml"]
    assert Path("p.toml").read_text(encoding="utf-8") == PROFILE


@pytest.mark.parametrize("text", ["shopping list", 'chip = "lp8866s"', 'format = 4\nchip = "rtq4554"'])
def test_saving_never_overwrites_a_foreign_file(backlit, text):
    Path("p.toml").write_text(text)
    assert backlit("save p.toml -d rtq4554 -b sim").status == 2
    assert Path("p.toml").read_text() == text


@pytest.mark.parametrize(
    "data",
    [
        *(PROFILE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        PROFILE.replace("ë", "e").encode("cp1253"),
        PROFILE.replace("Ω", "").encode("cp1252"),
        PROFILE.replace("ë", "e").replace("µ", "μ").encode("cp932"),
        PROFILE.replace("\n", "\r\n").encode(),
        PROFILE.upper().encode(),
        PROFILE.encode().replace("ë".encode(), b"\xeb"),
        PROFILE.replace(" = ", "\xa0=\xa0").encode(),
        PROFILE.lower().encode(),
        PROFILE.replace("20.8", "20,8").replace("2.2 ", "2,2 ").encode(),
    ],
    ids=range(14),
)
def test_encoding_and_letter_case_make_no_difference(data):
    Path("p.toml").write_bytes(data)
    profile = read_profile(Path("p.toml"))
    assert profile.fields == {"SLOPE_SEL": 4, "DIMMING_MODE": 1, "BST_FREQ_SEL": 7, "TSD_INT_EN": 0}
    assert dict(profile.board) == {"r_iset": 20800, "inductor": 22e-6, "r_sense": 0.02, "r_fb1": 1e6}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"rtq4554"', '"lp8866s"', "profile for 'lp8866s'"),
        ("format = 1", "format = 4", "format 4"),
        ('"256 ms"', "256 ms", "line 13"),
        ("r_iset", "r_isett", "Did you mean r_iset?"),
        ("DIMMING_MODE = 1", "DIMMING_MODE = 9", "line 14"),
        ("[fields]", "[feilds]", "Did you mean fields?"),
        ('"disabled"', "1", "disabled or enabled"),
        ("DIMMING_MODE", "TSD_STAT", "fault bit"),
        ("DIMMING_MODE", "MTP_PROGRAMMING", "command"),
        ("DIMMING_MODE", "slope_sel", "twice"),
        ('"22 µH"', '"22 µF"', "inductor"),
        ('"20.8 kΩ"', "0", "r_iset cannot be"),
        ('"1M"', "-5", "r_fb1 cannot be"),
        pytest.param("# Smooth", "#" + "x" * 1_000_000, "1 MB", id="too large"),
    ],
)
def test_a_bad_profile_is_refused_whole(backlit, wire, old, new, words):
    Path("p.toml").write_text(PROFILE.replace(old, new), encoding="utf-8")
    outcome = backlit("apply p.toml -d rtq4554 -b sim")
    assert outcome.status == 2, outcome.err
    assert words in outcome.err, outcome.err
    assert wire.transfers == [], outcome.err


def test_apply_writes_only_changes_in_a_safe_order(backlit, wire):
    backlit(f"set SEQ_CTRL=0 DP_BRT=0 -d rtq4554 {BOARD}")
    wire.transfers.clear()
    write_profile(
        "p.toml",
        "rtq4554",
        'SEQ_CTRL = 1\nDP_BRT = 0x1234\nBRT_MODE = 2\nLED_CURRENT = 0x800\nDIMMING_MODE = 1\nLED_SHORT_THR = "4.2 V"',
    )
    dry = backlit(f"apply p.toml --dry-run {BOARD}")
    assert "to 0x2C: 28 34 12" in dry.out
    assert "SEQ_CTRL: standby -> start" in dry.out
    assert wire.writes == []
    backlit(f"apply p.toml {BOARD}")
    assert wire.writes == ["2C 20 02 00", "2C 40 B1 00", "2D C2 00 08", "2C 28 34 12", "2E B2 AC A2"]
    assert "already matches" in backlit(f"apply p.toml {BOARD}").out


def test_switching_to_a_dimmer_register_never_flashes_full_brightness(backlit, wire):
    backlit("apply -b sim", write_profile("p.toml", "rtq4554", "BRT_MODE = 2\nDP_BRT = 16"))
    assert wire.writes == ["2C 28 10 00", "2C 20 02 00"]


@pytest.mark.parametrize(
    ("recovers", "account"),
    [
        (False, "Written: SLOPE_SEL. Possibly written: LED_CURRENT. Not written: DP_BRT."),
        (True, "Written: SLOPE_SEL. Not written: LED_CURRENT, DP_BRT."),
    ],
)
def test_a_failure_midway_says_what_was_written(backlit, wire, recovers, account):
    def cut(board, kind, text):
        if text == "2D C2 01 00" or recovers:
            board.set({"bus": "no-answer" if text == "2D C2 01 00" else "ok"})

    wire.before = cut
    outcome = backlit("apply -b sim", write_profile("p.toml", "rtq4554", "DP_BRT = 1\nLED_CURRENT = 1\nSLOPE_SEL = 1"))
    assert outcome.status == 3, outcome.err
    assert account in outcome.err, outcome.err


def test_diff_between_any_two(backlit):
    backlit(f"set SLOPE_SEL=1ms -d rtq4554 {BOARD}")
    write_profile("a.toml", "rtq4554", "SLOPE_SEL = 2", 'r_iset = "20k"')
    write_profile("b.toml", "rtq4554", "SLOPE_SEL = 2\nDP_BRT = 0", 'r_iset = "30k"')

    def rows(sides):
        outcome = backlit(f"diff {sides} --json -d rtq4554 {BOARD}")
        found = [tuple(difference.values()) for difference in outcome.json["differences"]]
        assert outcome.status == int(bool(found))
        return found

    assert rows("mtp chip") == rows("defaults") == [("SLOPE_SEL", "512 ms", "1 ms")]
    assert rows("a.toml") == [("SLOPE_SEL", "64 ms", "1 ms")]
    assert rows("MTP defaults") == []
    assert rows("a.toml b.toml") == [("DP_BRT", "not given", "0 %"), ("r_iset", "20 kΩ", "30 kΩ")]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("メーター表示の試作基板", "cp932"),
        ("Плата приборной панели", "cp1251"),
        ("仪表显示屏的背光测试", "gbk"),
        ("Prüfstand Köln", "cp1252"),
    ],
)
def test_a_comment_in_a_code_page_reads_as_written(name, encoding):
    Path("p.toml").write_text(f'format = 1\nchip = "rtq4554"\n# {name}\n', encoding=encoding)
    assert name in read_text(Path("p.toml")).text
