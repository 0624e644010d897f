import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.errors import InputError
from transports.shell.url import ShellUrl, parse_url


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("ssh://root@head-unit.lab:2222/dev/i2c-12", ShellUrl("ssh", "head-unit.lab", 12, "root", 2222)),
        ("ssh://[fe80::1%usb0]/dev/i2c-0?tools=/opt/i2c", ShellUrl("ssh", "[fe80::1%usb0]", 0, tools="/opt/i2c")),
        ("adb:///dev/i2c-3", ShellUrl("adb", "", 3)),
        ("adb://192.0.2.7:5555/dev/i2c-3", ShellUrl("adb", "192.0.2.7:5555", 3)),
        ("serial:COM12?bus=0,baud=921600", ShellUrl("serial", "COM12", 0, baud=921600)),
        ("serial:/dev/serial/by-path/pci-0:1.0?bus=2", ShellUrl("serial", "/dev/serial/by-path/pci-0:1.0", 2)),
        ("ssh://board", ShellUrl("ssh", "board")),
    ],
)
def test_a_url_is_read_and_written(text, meaning):
    assert parse_url(text) == meaning
    assert str(meaning) == text


def test_other_spellings():
    assert parse_url(" SERIAL:///dev/ttyUSB0?BUS=1&Baud=9600 ") == ShellUrl("serial", "/dev/ttyUSB0", 1, baud=9600)


@pytest.mark.parametrize(
    "url",
    [
        "ssh://-oProxyCommand=id/dev/i2c-1",
        "ssh://-l@board/dev/i2c-1",
        "ssh://`id`/dev/i2c-1",
        "ssh://a$(id)@board/dev/i2c-1",
        "ssh://board id/dev/i2c-1",
        "ssh://board\nid/dev/i2c-1",
        "ssh://board:0/dev/i2c-1",
        "ssh://board/dev/i2c-1;id",
        "ssh://board/dev/i2c-٣",
        "ssh://board/dev/mmcblk0",
        "ssh://board/dev/i2c-1?tools=/bin/busybox;id",
        "ssh://board/dev/i2c-1?tools=/tmp/'",
        "ssh://board/dev/i2c-1?tools=-c",
        "ssh://board/dev/i2c-1?tools=",
        "ssh://board/dev/i2c-1?tool=/bin",
        "ssh://board",
        "adb://-H/dev/i2c-1",
        "adb://a;b/dev/i2c-1",
        "serial:socket://127.0.0.1:1?bus=1",
        "serial:COM3?bus=1;id",
        "serial:COM3?bus=-1",
        "serial:COM3?bus=1,baud=fast",
        "serial:COM3",
        "serial:?bus=1",
        pytest.param(f"ssh://{'a' * 100_000}/dev/i2c-1", id="long"),
    ],
)
def test_a_wrong_url_starts_nothing(backlit, monkeypatch, url):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a program was started"))
    assert backlit("dump -d rtq4554 -b", url).status == 2


def test_a_password_is_refused_and_not_repeated(backlit):
    complaint = backlit("dump -d rtq4554 -b ssh://root:hunter2@board/dev/i2c-1").err
    assert "cannot hold a password" in complaint and "hunter2" not in complaint


@given(
    st.sampled_from(["ssh://{}/dev/i2c-1", "ssh://{}@b/dev/i2c-1", "adb://{}/dev/i2c-1", "adb://b?tools={}"]),
    st.text("ab1-./ ;'\"$`\\\n|&(*^%:[]", max_size=5),
)
def test_whatever_is_accepted_means_nothing_to_a_shell(form, text):
    try:
        url = parse_url(form.format(text))
    except InputError:
        return
    assert re.fullmatch(r"(/[\w./+-]*)?", url.tools)
    assert all(re.fullmatch(r"(\w[\w.:-]*|\[[\w:.%]+\](:\d+)?)?", part) for part in (url.place, url.user))
