import csv
import os
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from backlit.profiles.profile import read_profile
from tests.rig.bench import ALL_CHIPS, BUS_CHIPS, DATA, EXAMPLES, need, new_board, write_profile

FIELDS = {
    "rtq4554": (
        'SEQ_CTRL = 1\nBRT_MODE = 2\nDP_BRT = "40 %"\nLED_CURRENT = 0x123\nTSD_INT_EN = "disabled"\nBIST_INT_EN '
        '= "enabled"\nBST_FREQ_SEL = 7'
    ),
    "lp8866s": 'DISPLAY_BRT = 0x1234\nBRT_MODE = 2\nFSET_INT_EN = "enabled"\nCP_INT_EN = "disabled"',
    "lpq3336": 'EN_MIN_PWM_LIMIT = 0\nIIC_ERROR_INT_EN = "disabled"',
    "mpq3364": "SEN = 1\nFSW = 3\nMODE = 2",
}
HOSTILE = (
    "=1+1 $(touch pwned) `touch pwned`\ntouch pwned\n*\\ <script>??"
    if sys.platform != "win32"
    else "=1+1 $(touch pwned) &lt;"
)
C_PLAYER = """
#include <stdio.h>
#include "settings.h"
#include "settings.h"
static int show(uint8_t address, const uint8_t *data, size_t length) {
    printf("%02x", address);
    for (size_t i = 0; i < length; i++) printf(" %02x", data[i]);
    return puts("") < 0;
}
int main(void) { return CHIP_init(show); }
"""


def check_played(chip, profile, lines):
    """Play hex lines of an address and its bytes into a board whose settings are scrambled."""
    board = new_board(chip)
    for field in board.chip.settings:
        board.registers.put(field, max(field.codes or [field.maximum], key=lambda code: code != field.reset))
    for line in lines:
        address, *data = (int(word, 16) for word in line.split())
        board.write(address, bytes(data))
    assert board.chip.settings_in(board.registers.words) == board.chip.defaults | read_profile(profile).fields
    assert all(
        board.registers.words[at] & r.reserved_mask == r.reset & r.reserved_mask
        for at, r in board.chip.registers.items()
    )


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_the_c_table_compiles_and_gives_the_profile(backlit, chip):
    gcc = need("gcc")
    profile = write_profile(f"{HOSTILE}.toml", chip, FIELDS[chip])
    backlit("export --format c -o settings.h", profile)
    Path("player.c").write_text(C_PLAYER.replace("CHIP", chip))
    for arguments in (
        ["-fsyntax-only", "-x", "c", "settings.h"],
        ["-std=c99", "-pedantic", "player.c", "-o", "player"],
    ):
        subprocess.run([gcc, "-Wall", "-Wextra", "-Werror", *arguments], check=True)
    check_played(chip, profile, subprocess.check_output([Path("player").resolve()], text=True).splitlines())
    assert "reset values" in Path("settings.h").read_text()


def test_the_header_names_addresses_masks_and_codes(backlit):
    header = backlit("export --format c -a 0x3C", write_profile("p.toml", "rtq4554")).out
    for line in (
        "I2C_ADDRESS 0x3Cu",
        "REG_DIMMING_CONFIG 0x040u",
        "SLOPE_SEL_MASK 0x00E0u",
        "SLOPE_SEL_256_MS 4u",
        "TSD_INT_EN_WRITE_ENABLED 3u",
    ):
        assert f"#define RTQ4554_{line}\n" in header


@pytest.mark.skipif(sys.platform != "linux", reason="i2ctransfer is a Linux tool")
@pytest.mark.parametrize("shell", [["sh"], ["busybox", "sh"]], ids=str)
@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_the_scripts_bytes_give_the_profile(backlit, chip, shell):
    profile = write_profile(f"{HOSTILE}.toml", chip, FIELDS[chip])
    backlit("export --format i2ctransfer -o init.sh", profile)
    Path("i2ctransfer").write_text(
        '#!/bin/sh\n[ "$1 $2" = "-y 7" ] || exit 1\nshift 2\n[ "${1%@*}" = "w$(($# - 1))" ] && echo "$*"\n'
    )
    Path("i2ctransfer").chmod(0o755)
    # A function wins even over an applet that BusyBox has built in.
    script = 'i2ctransfer() { ./i2ctransfer "$@"; }; . ./init.sh'
    command = [need(shell[0]), *shell[1:], "-c", script, "init.sh"]
    lines = subprocess.check_output([*command, "7"], text=True, env=os.environ).splitlines()
    check_played(chip, profile, [line.partition("@")[2] for line in lines])
    assert subprocess.run([*command, "7; touch pwned"], capture_output=True).returncode == 2
    assert not Path("pwned").exists()
    assert backlit("diff init.sh", profile).status == 0
    assert chip != "rtq4554" or lines[-1] == "w3@0x2e 0xb2 0xac 0xa2", "SEQ_CTRL goes last"


def test_csv_names_each_values_origin_and_holds_no_formula(backlit):
    Path("acme.toml").write_text((DATA / "descriptor-v1.toml").read_text().replace('"10 ms"', '"=SUM(A1)"'))
    rows = list(
        csv.DictReader(
            backlit(
                "export --format csv -d acme.toml", write_profile("p.toml", "acme42", 'LEVEL = "100 %"')
            ).out.splitlines()
        )
    )
    assert [(row["field"], row["value"], row["origin"]) for row in rows] == [
        ("LEVEL", "100 %", "profile"),
        ("HOT_INT", "disabled", "datasheet reset value"),
        ("RAMP", "'=SUM(A1)", "datasheet reset value"),
    ]


@pytest.mark.parametrize("chip", ALL_CHIPS)
def test_the_report_is_self_contained_and_keeps_text_as_text(backlit, chip):
    Path(f"{HOSTILE}.toml").write_text((EXAMPLES / f"{chip}-boost.toml").read_text())
    report = backlit("export --format html", f"{HOSTILE}.toml").out
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    parser.feed(report)
    assert tags.count("svg") == 9 and not {"script", "src", "href"} & set(tags)
    assert all(f"<h2>{title}</h2>" in report for title in ("Findings", "Board", "Results"))
