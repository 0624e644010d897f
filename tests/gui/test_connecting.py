"""Reaching a chip from the window, on buses that are not the simulator."""

import json
import threading
from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QLineEdit

from tests.rig.adapters.mcp2221 import Hidapi
from tests.rig.bench import MTP_COMMAND, new_board, write_profile
from tests.rig.driver import LEFT, until
from tests.rig.remote.board import PASSWORD
from tests.rig.remote.fixtures import remote  # noqa: F401
from transports.mcp2221 import reports

pytestmark = pytest.mark.slow


def rows(app, name):
    found = app.find(name)
    return [found.item(row).text() for row in range(found.count())] if found else []


async def pick(app, name, words):
    await until(lambda: any(words in text for text in rows(app, name)))
    found = app.find(name)
    item = found.item(next(row for row, text in enumerate(rows(app, name)) if words in text))
    app.qtbot.mouseClick(found.viewport(), LEFT, pos=found.visualItemRect(item).center())


async def choose_image(app):
    await app.tab("MTP")
    await app.choose("Target", "A file")
    await app.pick(write_profile("p.toml", "rtq4554", "SLOPE_SEL = 4"))


def page_text(app):
    return " ".join(label.text() for label in app.window.findChildren(QLabel) if label.isVisible())


async def connect(app):
    await app.click("Use this bus")
    await until(lambda: not app.dialog())
    await app.click("Connect")
    await app.reads("State", "NORMAL")


async def test_a_whole_task_over_ssh_and_the_board_is_remembered(app, remote, home):  # noqa: F811
    board, sshd = remote("ssh")
    await app.start("rtq4554", page="Registers")
    await app.click("Remote…")
    await app.type("Board", f"root@127.0.0.1:{sshd.port}")  # Enter lists the buses
    await pick(app, "Buses", "i2c-1   i2c@30a30000 display")
    assert not board.transfers
    await connect(app)
    await app.edit("SLOPE_SEL", "256 ms")
    await until(lambda: board.writes == ["2C 40 90 00"])
    await app.menu("Check the link")
    await app.reads("Doctor's summary", "The link made no error")
    await app.click("Copy")
    assert "0x00B0 -> 0x0090" in QApplication.clipboard().text() and len(board.writes) == 1
    await app.click("Close")
    sshd.power_off()
    await app.reads("State", "NO CONTACT")
    sshd.boot()
    await app.reads("State", "NORMAL")
    await app.stop()
    assert json.loads((home / "settings.json").read_text(encoding="utf-8"))["boards"] == [sshd.url]

    await app.start("rtq4554")
    await app.type("Bus", "sim", enter=False)
    await app.menu("Connect through a board's shell…")
    await pick(app, "Boards", "bus 1   (recent)")
    await connect(app)
    assert app.session.bus == sshd.url


async def test_a_new_board_with_only_a_password(app, remote, home):  # noqa: F811
    board, dropbear = remote("dropbear")
    await app.start("rtq4554")
    await app.type("Bus", dropbear.url, enter=False)
    await app.click("Connect")
    await app.reads("Question", "key fingerprint is SHA256:")
    await app.click("Trust it")
    await app.reads("Question", "password:")
    await app.type("Password", "wrong")
    await app.reads("Question", "That was not accepted")
    assert app.find("Password").echoMode() == QLineEdit.EchoMode.Password
    app.find("Password").setText(PASSWORD)
    await app.click("Log in")
    await app.reads("State", "NORMAL")
    await app.stop()
    assert not any(PASSWORD.encode() in path.read_bytes() for path in home.rglob("*") if path.is_file())
    assert not board.writes


@pytest.mark.parametrize("ending", ["Cancel", "close the window"])
async def test_a_question_that_is_not_answered_holds_nothing_up(app, remote, ending):  # noqa: F811
    board, dropbear = remote("dropbear")
    await app.start("rtq4554")
    await app.type("Bus", dropbear.url, enter=False)
    await app.click("Connect")
    await app.reads("Question", "fingerprint")
    if ending == "Cancel":
        await app.click("Cancel")
        await until(lambda: "was cancelled" in page_text(app))
    await app.stop()
    assert not board.transfers and dropbear.known_hosts.read_text() == ""


async def test_hidapi_is_first_loaded_on_the_main_thread(app, monkeypatch):
    threads = []
    load = reports.load_hidapi
    monkeypatch.setattr(reports, "load_hidapi", lambda: threads.append(threading.current_thread()) or load())
    await app.start()
    await until(lambda: len(set(threads)) > 1)
    assert threads[0] is threading.main_thread()


async def test_adb_devices_are_listed(app, remote):  # noqa: F811
    _, adbd = remote("adb", "busybox", "mksh")
    await app.start("rtq4554")
    await app.click("Remote…")
    await app.choose("Way", "ADB")
    await app.reads("Board's message", "No device was found")
    await app.type("Board", adbd.serial)
    await until(lambda: rows(app, "Buses"))
    await app.click("Look again")
    await pick(app, "Boards", adbd.serial)
    await app.click("List buses")
    await pick(app, "Buses", "display")
    await connect(app)


async def test_serial_ports_are_listed_and_mtp_is_refused_there(app, remote, monkeypatch):  # noqa: F811
    board, console = remote("console", "busybox", "ash")
    port = SimpleNamespace(device=console.port, description="CP2102 USB to UART", vid=0x10C4)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    await app.start("rtq4554")
    await app.click("Remote…")
    await app.choose("Way", "Serial")
    await pick(app, "Boards", "CP2102")
    await app.choose("Baud rate", "921600")
    await app.click("Assert DTR")
    await app.click("List buses")
    await pick(app, "Buses", "display")
    await connect(app)
    assert app.session.bus == f"{console.url},baud=921600,dtr=on" and not board.writes
    await choose_image(app)
    await until(lambda: "not programmed over a serial console" in page_text(app))


async def test_mtp_over_adb(app, remote):  # noqa: F811
    board, adbd = remote("adb")
    await app.start("rtq4554", adbd.url)
    await choose_image(app)
    await app.reads("MTP message", "1 in MTP")
    await app.click("Program…")
    assert "cannot silence the board's own software" in await app.answer("Program")
    await app.reads("Verdict", "PASS")
    assert board.writes.count(MTP_COMMAND) == 1


@pytest.mark.parametrize(("typed", "words"), [("", "No board is given"), ("-oProxyCommand=id", "not a whole ssh URL")])
async def test_a_wrong_host_is_explained_in_place(app, typed, words):
    await app.start("rtq4554")
    await app.click("Remote…")
    await until(app.dialog)
    before = app.find("Use this bus").geometry()
    await app.type("Board", typed)
    await app.reads("Board's message", words)
    assert app.find("Use this bus").geometry() == before and not app.find("Use this bus").isEnabled()
    app.qtbot.keyClick(app.dialog(), Qt.Key.Key_Escape)
    await until(lambda: not app.dialog())


async def test_an_mcp2221a_with_its_pins(app, monkeypatch):
    adapter = Hidapi(monkeypatch).plug(new_board("lp8866s"), wired=True)
    await app.start("lp8866s")
    await app.type("Bus", "mcp2221:", enter=False)
    await app.click("Adapter…")
    await app.choose("EN on pin", "GP2")
    await app.choose("INT on pin", "GP3")
    await app.click("Use")
    await until(lambda: app.find("Bus").currentText() == "mcp2221:?en=GP2,int=GP3")
    await app.click("Connect")
    await app.reads("Fault pin", "INT high")
    await app.click("EN")
    await app.reads("State", "NO CONTACT")
    assert adapter.level(2) == 0


async def test_the_link_is_checked_where_connecting_fails(app, usb):
    usb.plug(board := new_board("rtq4554"))
    board.set({"bus": "stuck-sda"})
    await app.start("rtq4554", "ftdi:///1")
    await app.menu("Check the link")
    await app.reads("Doctor's summary", "The trouble is on the I2C lines")
    assert "SDA is probably stuck low" in app.text("Doctor's report")
