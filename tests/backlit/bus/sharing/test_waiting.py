"""The waits and the notes of turn-taking, on a clock that only sleeping moves."""

import contextlib
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import backlit as api
from backlit.bus.sharing import buslock, lockfile, turns
from backlit.bus.sharing.buslock import system_folders
from backlit.bus.sharing.news import SharedFaults, SharedWrites
from backlit.bus.sharing.turns import BusBusy, Turns
from devices.description.catalog import load_chip
from support.clock import SteppedClock
from transports.simulator.transport import SimulatorTransport

only_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such permissions")


@pytest.fixture
def clock(monkeypatch):
    made = SteppedClock(1000.0)
    monkeypatch.setattr(turns, "time", SimpleNamespace(time=made.now, monotonic=made.now, sleep=made.sleep))
    return made


def held_elsewhere(monkeypatch, clock, byte, until):
    set_lock = lockfile._set_lock

    def refuse(handle, wanted, locked):
        if locked and wanted == byte and clock.now() < 1000 + until:
            raise BlockingIOError
        set_lock(handle, wanted, locked)

    monkeypatch.setattr(lockfile, "_set_lock", refuse)


@pytest.mark.parametrize("byte", [lockfile.TURN, lockfile.QUEUE])
@pytest.mark.parametrize(
    ("held", "waited", "times_said"), [(0.24, 0.24, 0), (0.26, 0.26, 1), (14.9, 14.9, 1), (99, 15, 1)]
)
def test_a_wait_is_told_once_after_a_quarter_second_and_ends_after_fifteen(
    monkeypatch, clock, byte, held, waited, times_said
):
    said = []
    mine = Turns("a bus", "the bus", said.append)
    held_elsewhere(monkeypatch, clock, byte, held)
    with pytest.raises(BusBusy, match="Backlit has kept the bus") if held > 15 else contextlib.nullcontext(), mine:
        pass
    assert clock.now() - 1000 == pytest.approx(waited, abs=0.003)
    assert len(said) == times_said
    assert mine._lock.depth == 0, "a turn that was given up is not held"


def test_an_adapter_is_waited_for_three_seconds_and_the_refusal_leaves_nothing_open(monkeypatch, clock):
    monkeypatch.setattr(SimulatorTransport, "exclusive", True)
    open_before = set(buslock._locks)
    held_elsewhere(monkeypatch, clock, lockfile.OWNER, 99)
    with pytest.raises(BusBusy, match=r"sim:b.json is in use by another Backlit \(process unknown\)") as raised:
        api.connect("rtq4554", "sim:b.json")
    assert clock.now() - 1000 == pytest.approx(3, abs=0.003)
    assert raised.value and set(buslock._locks) <= open_before


def test_a_connection_that_fails_to_open_leaves_nothing_open(monkeypatch):
    closed = []
    open_before = set(buslock._locks)
    monkeypatch.setattr(SimulatorTransport, "close", lambda transport: closed.append(1))
    with pytest.raises(api.NoAnswer, match="Its datasheet gives") as raised:
        api.connect("rtq4554", "sim:b.json", 0x20)
    assert raised.value and closed and set(buslock._locks) <= open_before


@pytest.mark.parametrize(
    ("silent_until", "slept"), [("", 0), (" silent_until_ms=999000", 0), (" silent_until_ms=1999000", 5)]
)
def test_the_silence_of_a_dead_holder_is_kept_for_five_seconds_at_most(clock, silent_until, slept):
    mine = Turns("a bus")
    (lock,) = Path(os.environ["BACKLIT_LOCKS"]).glob("*.lock")
    with lock.open("r+") as stream:
        stream.write(f"in_mtp=1{silent_until}\n")
    with mine:
        assert clock.now() - 1000 == slept
        assert mine._notes.values == {"upsets": 1}


def test_mtp_is_on_the_notes_until_its_outermost_part_ends(clock):
    mine = Turns("a bus")
    with mine.for_mtp():
        with mine.for_mtp():
            mine.ask_for_silence(0.5)
            assert mine._notes.values == {"in_mtp": 1, "silent_until_ms": 1_000_501}
        assert mine._notes.values == {"in_mtp": 1}
    assert mine._notes.values == {}
    assert mine.disruptions == (0, 0)
    assert Turns().disruptions == (0, 0)
    assert Turns().is_intact is True


def test_the_locked_bytes_are_those_of_earlier_releases():
    assert lockfile.TURN == 0x100000
    assert lockfile.QUEUE == 0x100001
    assert lockfile.OWNER == 0x100002


def test_the_system_folders(monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", "local")
    monkeypatch.delenv("TEMP", raising=False)
    for platform, folders in (("linux", ["/dev/shm", "/tmp"]), ("win32", ["local"])):
        monkeypatch.setattr(buslock, "sys", SimpleNamespace(platform=platform))
        assert system_folders() == folders


def test_with_no_folder_at_all_that_is_told_and_turns_go_on(monkeypatch):
    monkeypatch.delenv("BACKLIT_LOCKS")
    mine = Turns("a bus")
    mine.own()
    with mine:
        assert "no folder will hold one" in mine.problem and mine.is_intact


@only_posix
@pytest.mark.parametrize(
    ("mode", "user", "group", "writers", "is_trusted"),
    [
        (0o600, 7, 1, (0o600, 7, -1), True),
        (0o645, 0, 1, (0o600, 7, -1), True),
        (0o600, 1, 1, (0o600, 7, -1), False),
        (0o620, 7, 1, (0o600, 7, -1), False),
        (0o602, 7, 1, (0o600, 7, -1), False),
        (0o660, 8, 5, (0o660, -1, 5), True),
        (0o660, 8, 6, (0o660, -1, 5), False),
        (0o660, 8, 4, (0o660, -1, 5), False),
        (0o662, 8, 5, (0o660, -1, 5), False),
    ],
)
def test_whose_news_file_is_trusted(mode, user, group, writers, is_trusted):
    status = SimpleNamespace(st_mode=mode, st_uid=user, st_gid=group)
    assert lockfile._only_they_can_write(status, lockfile.Writers(*writers)) == is_trusted


@only_posix
@pytest.mark.parametrize(
    ("mode", "group", "writers"),
    [(0o602, 0, (0o666, -1, -1)), (0o620, 5, (0o660, -1, 5)), (0o620, 0, (0o600, 0, -1)), (0o655, 5, (0o600, 0, -1))],
)
def test_who_may_write_the_news_of_a_node(monkeypatch, mode, group, writers):
    node = SimpleNamespace(st_mode=mode, st_gid=group)
    monkeypatch.setattr(buslock, "os", SimpleNamespace(stat=lambda path: node, geteuid=lambda: 0, environ={}))
    assert buslock._users_of("node") == writers


@only_posix
def test_a_lock_file_is_open_to_all_whatever_the_umask():
    Turns("a bus").close()
    assert {path.stat().st_mode & 0o777 for path in Path(os.environ["BACKLIT_LOCKS"]).iterdir()} == {0o666}


def test_every_write_reaches_the_others_once():
    chip = load_chip("rtq4554")
    mine = Turns("a bus")
    theirs = Turns("a bus")
    writer, reader, elsewhere = (SharedWrites(one, chip, at) for one, at in ((mine, 44), (theirs, 44), (theirs, 60)))
    with mine:
        for code in (0, 0, 0xFFFF, 0xFFFF, 1):
            writer.publish({"DP_BRT": code})
            assert reader.take() == {"DP_BRT": code}
            assert reader.take() == {}
            assert writer.take() == {}
            assert elsewhere.take() == {}
        writer.publish({"DP_BRT": 2, "PL_TSS": 1})
        reader.publish({"DP_BRT": 3})
        assert reader.take() == {"PL_TSS": 1}
        assert writer.take() == {"DP_BRT": 3}
        assert SharedWrites(theirs, chip, 44).take() == {}, "what was written before it connected is no news"


def test_each_clearing_is_counted_and_is_settled_by_whoever_reported_it():
    chip = load_chip("mpq3364")
    mine = Turns("a bus")
    with mine:
        one, other = (SharedFaults(mine, chip, 0x38) for _ in range(2))
        assert not one.has_unsettled
        for _ in range(2):
            one.publish(["FT_LEDO"])
            assert other.collect({0: 0}) == []
            assert other.collect({2: 0}) == ["FT_LEDO"]
            assert other.collect({2: 0}) == []
        assert one.has_unsettled and other.has_unsettled and one.collect({2: 0}) == []
        assert SharedFaults(mine, chip, 0x38).collect({2: 0}) == ["FT_LEDO"]
        other.settle()
        assert other.has_unsettled is False
        assert SharedFaults(mine, chip, 0x38).collect({2: 0}) == []
        assert mine.news.values["38/FT_LEDO"] == 2
        assert mine.news.values["38/FT_LEDO/settled"] == 2


def test_no_holder_is_named_where_the_system_cannot_tell(monkeypatch):
    def cannot_tell(handle, byte):
        raise OSError

    mine = Turns("a bus")
    monkeypatch.setattr(lockfile, "_holder", cannot_tell)
    assert mine._lock.files[0].holder(lockfile.TURN) == 0


def test_a_thread_gives_up_on_another_that_keeps_the_bus(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_WAIT", 0)
    mine = Turns("a bus")
    other = Turns("a bus")
    with ThreadPoolExecutor(1) as thread, mine:
        assert isinstance(thread.submit(other.__enter__).exception(30), BusBusy)
