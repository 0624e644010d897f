import subprocess
import sys

import pytest

from tests.rig.bench import MAIN, without_display


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")
class TestDisplayCheck:
    def test_with_no_display_the_window_points_to_the_command_line(self):
        done = subprocess.run([*MAIN, "--demo"], env=without_display(), capture_output=True, text=True)
        assert (done.returncode, "backlit --help" in done.stderr, "Traceback" in done.stderr) == (2, True, False)

    def test_missing_libraries_are_named_with_their_install_line(self, monkeypatch, backlit):
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        monkeypatch.setenv("DISPLAY", ":77")
        monkeypatch.setattr("shutil.which", lambda name: name == "apt-get")
        monkeypatch.setattr("backlit.system.display._loads", lambda name: "icccm" not in name and "keysyms" not in name)
        outcome = backlit("doctor")
        assert (outcome.status, "sudo apt-get install libxcb-icccm4 libxcb-keysyms1" in outcome.out) == (1, True)


def test_doctor_gives_each_problem_its_fix(backlit, home, usb):
    usb.has_libusb = False
    (home / "devices").mkdir(parents=True)
    (home / "devices" / "mine.toml").write_text("format = 9")
    problems = {check["name"]: check["fix"] for check in backlit("doctor --json").json["checks"] if not check["ok"]}
    assert "libusb-1.0-0" in problems["libusb"] and "Update Backlit" in problems["Descriptor"]
