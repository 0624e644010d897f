"""Text files on a system with a code page of its own, and files that another program holds."""

import os
import threading
from pathlib import Path

import pytest

from support.errors import InputError
from support.textfiles import read_text, write_atomically
from tests.rig.bench import write_profile

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows keeps others from an open file")


def read_comment(monkeypatch, system, comment, page):
    monkeypatch.setattr("locale.getencoding", lambda: system)
    Path("p.toml").write_text(f'format = 1\nchip = "rtq4554"\n# {comment}\n', encoding=page)
    return read_text(Path("p.toml")).text.split("# ")[1].strip()


@pytest.mark.parametrize("system", ["UTF-8", "cp1252", "cp1250", "cp1251", "cp932", "cp936", "cp949", "cp950"])
@pytest.mark.parametrize(
    ("comment", "page"),
    [
        ("メーター表示の試作基板", "cp932"),
        ("Плата приборной панели", "cp1251"),
        ("仪表显示屏的背光测试", "gbk"),
        ("계기판 백라이트 시험", "cp949"),
        ("儀表板背光測試", "cp950"),
        ("Prüfstand Köln", "cp1252"),
        ("Größe „Prüfung“ – ±5°", "cp1252"),
    ],
)
def test_a_file_from_abroad_reads_as_written(monkeypatch, system, comment, page):
    assert read_comment(monkeypatch, system, comment, page) == comment


@pytest.mark.parametrize(
    ("comment", "page"),
    [
        ("試作", "cp932"),
        ("赤", "cp932"),
        ("背光", "cp936"),
        ("시험", "cp949"),
        ("Плата", "cp1251"),
        ("Zażółć gęślą jaźń", "cp1250"),
        ("ölçüm ışığı", "cp1254"),
        ("créée “été”", "cp1252"),
        ("บอร์ดทดสอบ", "cp874"),
    ],
)
def test_the_systems_page_settles_what_the_text_cannot(monkeypatch, comment, page):
    assert read_comment(monkeypatch, page, comment, page) == comment


@on_windows
def test_a_file_that_stays_open_elsewhere_is_kept_and_the_cause_named():
    Path("run.csv").write_bytes(b"old")
    with Path("run.csv").open("rb"), pytest.raises(InputError, match="such as Excel"):
        write_atomically(Path("run.csv"), b"new")
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"run.csv": b"old"}


@on_windows
def test_a_short_reader_is_waited_for():
    Path("board.json").write_bytes(b"old")
    with Path("board.json").open("rb") as reader:
        threading.Timer(0.02, reader.close).start()
        write_atomically(Path("board.json"), b"new")
    assert Path("board.json").read_bytes() == b"new"


@pytest.mark.parametrize("command", ["save p.toml -d rtq4554 -b sim", "export q.toml --format c -o p.toml"])
def test_a_write_protected_file_is_not_replaced(backlit, command):
    path = write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4")
    write_profile("q.toml", "rtq4554")
    before = path.read_bytes()
    path.chmod(0o444)
    outcome = backlit(command)
    assert outcome.status == 2
    assert "write-protected" in outcome.err
    assert path.read_bytes() == before
    assert not list(Path().glob(".*.tmp"))


def test_a_long_file_whose_only_high_byte_is_at_its_end_is_not_taken_for_cut_utf_8():
    Path("p.toml").write_bytes(b"# abc\n" * 1000 + b"# 22 \xb5H\n")
    assert read_text(Path("p.toml")).text.endswith("22 µH\n")
