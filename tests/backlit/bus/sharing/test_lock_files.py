"""Turn-taking holds when lock files are deleted, or lie in different folders, and strangers cannot forge news."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import backlit as api
from backlit.bus.sharing import buslock, lockfile, turns
from backlit.bus.sharing.turns import Turns
from tests.rig.bench import MTP_COMMAND, ROOT, write_profile

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Windows deletes no open file, and shares no folder")
FILE = "sim:board.json"
TRY_A_TURN = """
import sys
from backlit.bus.sharing import buslock, turns
buslock.system_folders, turns.LONGEST_WAIT = lambda: sys.argv[2:], 0.05
try:
    with turns.Turns("a bus", node=sys.argv[1]):
        print("got it")
except turns.BusBusy as error:
    print(error)
"""


@pytest.fixture
def folders(monkeypatch, tmp_path):
    """Stand-ins for /dev/shm and /tmp."""
    made = [tmp_path / "shm", tmp_path / "tmp"]
    for folder in made:
        folder.mkdir()
    monkeypatch.delenv("BACKLIT_LOCKS")
    monkeypatch.setattr(buslock, "system_folders", lambda: list(map(str, made)))
    return made


def another_process_gets_a_turn(folders, node="", **environment):
    command = [sys.executable, "-c", TRY_A_TURN, str(node), *map(str, folders)]
    said = subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True)
    assert said == "got it\n" or node or f"process {os.getpid()}" in said, "the holder is named"
    return said == "got it\n"


def empty(*folders):
    for folder in folders:
        for path in folder.iterdir():
            path.unlink()


def test_files_that_were_deleted_between_turns_are_made_again(folders):
    mine = Turns("a bus")
    empty(*folders)
    assert another_process_gets_a_turn(folders)
    with mine:
        assert mine.is_intact and not another_process_gets_a_turn(folders)


def test_one_folder_in_common_is_enough(folders, tmp_path):
    mine = Turns("a bus")
    with mine:
        assert not another_process_gets_a_turn(folders[1:])
        assert not another_process_gets_a_turn(folders, BACKLIT_LOCKS=str(tmp_path))
        empty(folders[0])
        assert mine.is_intact and not another_process_gets_a_turn(folders)
    assert another_process_gets_a_turn(folders)


def test_a_linux_bus_is_locked_by_its_node_with_no_folder_in_common(folders, tmp_path):
    (node := tmp_path / "i2c-9").touch()
    mine = Turns("a bus", node=str(node))
    with mine:
        empty(*folders)
        assert mine.is_intact and not another_process_gets_a_turn([], node)
    assert another_process_gets_a_turn([], node)


def test_a_programming_whose_locks_were_all_deleted_is_no_pass(backlit, wire, folders):
    wire.before = lambda board, kind, text: text == MTP_COMMAND and empty(*folders)
    outcome = backlit(f"mtp program -y -b {FILE}", write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4"))
    assert outcome.status == 3 and "UNKNOWN" in outcome.err and "lock files were deleted" in outcome.err
    proved = backlit(f"mtp program -y --power-cycle -b {FILE}", write_profile("p.toml", "rtq4554", "SLOPE_SEL = 1"))
    assert proved.status == 0, "a power cycle shows that the silence was kept"


def test_a_lock_file_that_cannot_be_written_is_told(backlit, folders, monkeypatch):
    opened = os.open

    def refuse(path, *rest):
        if str(path).startswith(str(folders[0])):
            raise PermissionError(13, "Permission denied", path)
        return opened(path, *rest)

    monkeypatch.setattr(os, "open", refuse)
    assert "cannot be kept off" in backlit(f"dump -d rtq4554 -b {FILE}").err


def test_a_stranger_cannot_write_a_fault_for_others_to_report(backlit, folders):
    command = f"faults -d mpq3364 -b {FILE}"
    assert backlit(command).status == 0
    news = [path for folder in folders for path in folder.glob("*.news")]
    assert len(news) == 2 and {path.stat().st_mode & 0o777 for path in news} == {0o600}
    for folder in folders:
        for path in folder.iterdir():
            path.write_text("38/FT_LEDO=1\n")
            path.chmod(0o666)  # as a file would be that another user had made first
    assert backlit(command).status == 0
    news[0].chmod(0o600)
    assert "FT_LEDO" in backlit(command).out, "which shows that the forgery was well formed"


@pytest.mark.parametrize(("node_mode", "news_mode"), [(0o600, 0o600), (0o660, 0o660), (0o666, 0o666)])
def test_whoever_may_use_a_linux_bus_shares_its_news(folders, tmp_path, node_mode, news_mode):
    (node := tmp_path / "i2c-9").touch()
    group = os.getgid() or 123
    os.chown(node, -1, group)
    node.chmod(node_mode)
    Turns("a bus", node=str(node)).close()
    (news,) = folders[0].glob("*.news")
    assert news.stat().st_mode & 0o777 == news_mode
    assert news_mode != 0o660 or news.stat().st_gid == group


def test_news_goes_on_after_its_files_were_deleted(folders):
    with api.connect("mpq3364", FILE) as one, api.connect("mpq3364", FILE) as other:
        for _ in range(2):
            with one.bench._simulator.changing() as board:
                board.registers.words[2] |= 1
            assert one.status().faults == other.status().faults == ("FT_LEDO",)
            empty(*folders)


def test_silence_is_kept_after_a_kill(folders, monkeypatch):
    slept = []
    mine = Turns("a bus")
    monkeypatch.setattr(turns.time, "time", lambda: 1000.0)
    monkeypatch.setattr(turns.time, "sleep", slept.append)
    before = mine.disruptions
    with mine.for_mtp():
        mine.ask_for_silence(0.8)
        at_the_kill = {path: path.read_bytes() for folder in folders for path in folder.iterdir()}
    assert mine.disruptions == before
    for path, data in at_the_kill.items():
        Path(path).write_bytes(data)
    for _ in range(2):
        with mine:
            assert slept == [pytest.approx(0.801, abs=0.001)] and mine.disruptions != before


OWN_THE_ADAPTER = """
import sys
from backlit.bus.sharing import buslock, turns
buslock.system_folders, turns.LONGEST_WAIT_FOR_ADAPTER = lambda: sys.argv[1:], 0.05
try:
    turns.Turns("an adapter", is_exclusive=True).own()
except turns.BusBusy as error:
    print(error)
"""


def test_an_adapter_has_one_owner_until_its_last_connection_closes(folders):
    def refusal():
        return subprocess.check_output([sys.executable, "-c", OWN_THE_ADAPTER, *folders], cwd=ROOT, text=True)

    bystander, one, other = (Turns("an adapter", is_exclusive=True) for _ in range(3))
    one.own()
    other.own()
    one.close()
    assert not list(folders[1].iterdir())
    empty(*folders)
    with other:
        pass
    assert f"in use by another Backlit (process {os.getpid()})" in refusal()
    other.close()
    assert refusal() == ""
    bystander.close()


def test_under_sudo_the_news_belongs_to_the_user(folders, monkeypatch):
    monkeypatch.setenv("SUDO_UID", "1234")
    Turns("a bus").close()
    (news,) = folders[0].glob("*.news")
    assert news.stat().st_uid == (1234 if os.geteuid() == 0 else os.geteuid())


def test_closing_leaves_no_file_open(folders, tmp_path):
    (node := tmp_path / "i2c-9").touch()
    before = len(list(Path("/proc/self/fd").iterdir()))
    one, other = (Turns("a bus", node=str(node)) for _ in range(2))
    one.close()
    with other:
        pass
    other.close()
    assert len(list(Path("/proc/self/fd").iterdir())) == before


def test_notes_that_differ_between_folders_are_brought_together(folders):
    mine = Turns("a bus")
    first, second = (next(folder.glob("*.lock")) for folder in folders)
    first.write_text("upsets=3 odd=" + "9" * 20 + "\nlater=1")
    second.write_text("upsets=5 other=1\n")
    with mine:
        assert mine.disruptions == (5, 0)
    assert [path.read_text().partition("\n")[0] for path in (first, second)] == ["upsets=5 other=1"] * 2


def test_a_fast_poller_joins_the_queue_every_ten_milliseconds(folders, monkeypatch):
    """Not at every poll, which would slow it; and not never, which would starve a command that waits."""
    mine = Turns("a bus")
    queued = []
    lock = lockfile._set_lock
    monkeypatch.setattr(
        lockfile, "_set_lock", lambda *call: (call[1:] == (lockfile.QUEUE, True) and queued.append(now), lock(*call))
    )
    monkeypatch.setattr(turns.time, "monotonic", lambda: now)
    for now in (1.0, 1.009, 1.011, 1.012, 2.0):  # noqa: B007
        with mine:
            pass
    assert queued == [1.0, 1.011, 2.0]


def test_the_locked_bytes_are_those_of_every_release(folders, monkeypatch):
    """Or an older Backlit on the same machine would not take turns with this one."""
    locked = set()
    monkeypatch.setattr("fcntl.lockf", lambda handle, how, length, byte: locked.add(byte))
    adapter = Turns("a bus", is_exclusive=True)
    adapter.own()
    adapter.close()
    assert locked == {0x100000, 0x100001, 0x100002}
