import errno
import subprocess
import sys
from types import SimpleNamespace

import pytest
from usb.core import USBError

from tests.rig.bench import MAIN, ROOT, new_board, without_display

RULE = ROOT / "resources/linux/60-backlit.rules"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
class TestDisplayCheck:
    def test_with_no_display_the_window_points_to_the_command_line(self):
        done = subprocess.run([*MAIN, "--demo"], env=without_display(), capture_output=True, text=True)
        assert done.returncode == 2
        assert "backlit --help" in done.stderr
        assert ("Traceback" in done.stderr) is False

    def test_missing_libraries_are_named_with_their_install_line(self, monkeypatch, backlit):
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        monkeypatch.setenv("DISPLAY", ":77")
        monkeypatch.setattr("shutil.which", lambda name, **_: name == "apt-get")
        monkeypatch.setattr("backlit.system.display._loads", lambda name: "icccm" not in name and "keysyms" not in name)
        outcome = backlit("doctor")
        assert outcome.status == 1
        assert "sudo apt-get install libxcb-icccm4 libxcb-keysyms1" in outcome.out


def test_doctor_gives_each_problem_its_fix(backlit, home, usb):
    usb.has_libusb = False
    (home / "devices").mkdir(parents=True)
    (home / "devices" / "mine.toml").write_text("format = 9")
    problems = {check["name"]: check["fix"] for check in backlit("doctor --json").json["checks"] if not check["ok"]}
    assert "libusb-1.0-0" in problems["libusb"] and "Update Backlit" in problems["Descriptor"]


def test_the_logged_in_user_gets_access_whether_or_not_a_group_exists():
    rules = [line for line in RULE.read_text(encoding="utf-8").splitlines() if line.startswith("SUBSYSTEM")]
    without_groups = [rule for rule in rules if "GROUP" not in rule]
    assert any('"0403"' in rule and "6014" in rule and 'TAG+="uaccess"' in rule for rule in without_groups)
    assert not any("uaccess" in rule for rule in rules if "GROUP" in rule)


@pytest.mark.parametrize("system", ["darwin", "win32"])
def test_only_linux_users_hear_of_udev(backlit, usb, monkeypatch, system):
    usb.plug(new_board("rtq4554")).open_error = USBError("Access denied", -3, errno.EACCES)
    elsewhere = SimpleNamespace(platform=system)
    for module in ("backlit.system.doctor", "transports.ftdi.adapters"):
        monkeypatch.setattr(f"{module}.sys", elsewhere)
    said = backlit("doctor").out + backlit("buses").out + backlit("dump -d rtq4554 -b ftdi://ftdi:232h/1").err
    assert "Close other programs" in said and "udev" not in said and "modprobe" not in said
    assert ("D2XX: " in said) == (system == "win32")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has udev")
def test_an_earlier_rule_is_pointed_out(backlit, monkeypatch, tmp_path):
    monkeypatch.setattr("backlit.system.doctor.RULE_FOLDERS", [tmp_path])
    (tmp_path / RULE.name).write_text('SUBSYSTEM=="usb", GROUP="plugdev", TAG+="uaccess"')
    assert "is not this release's rule" in backlit("doctor").out
    (tmp_path / RULE.name).write_bytes(RULE.read_bytes())
    assert "the udev rule is installed" in backlit("doctor").out
