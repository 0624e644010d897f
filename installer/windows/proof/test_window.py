"""The installed window, worked with the keyboard from outside."""

import json
import subprocess
import time

from PIL import ImageChops

from gui.frame.pages import PAGES
from installer.windows.proof import desktop
from installer.windows.proof.app import DATA, WINDOW, until

_TITLE = "– Backlit"


def share_that_differs(one, other):
    unchanged = ImageChops.difference(one, other).convert("L").histogram()[0]
    return 1 - unchanged / (one.width * one.height)


def picture_after_change(name, before):
    """A page is built when it is first opened, which takes as long as the machine needs."""
    until(lambda: share_that_differs(desktop.screenshot(name), before) > 0.05, f"{name} appeared")
    time.sleep(1.5)
    return desktop.screenshot(name)


def test_the_first_window_fits_the_screen(start):
    (DATA / "settings.json").unlink(missing_ok=True)
    empty = desktop.screenshot("welcome")
    program = start(WINDOW)
    window = desktop.window_saying(_TITLE, program.pid)
    picture_after_change("welcome", empty)
    assert desktop.overhang(window) == 0
    desktop.close(window)
    assert program.wait(60) == 0


def test_every_page_of_the_demo(start):
    (DATA / "settings.json").unlink(missing_ok=True)
    shown = desktop.screenshot(PAGES[0].lower())
    program = start(WINDOW, "--demo")
    window = desktop.window_saying(_TITLE, program.pid)
    for number, page in enumerate(PAGES, 1):
        desktop.press_control_and(window, str(number))
        shown = picture_after_change(page.lower(), shown)
        assert desktop.overhang(window) == 0, page
    desktop.close(window)
    assert program.wait(60) == 0
    assert json.loads((DATA / "settings.json").read_bytes())["page"] == PAGES[-1]
    assert not (DATA / "errors.log").exists(), (DATA / "errors.log").read_text(encoding="utf-8")


def test_a_mistake_in_a_shortcut_is_shown_without_a_console(start):
    program = start(WINDOW, "-d", "rtq4545", creationflags=subprocess.DETACHED_PROCESS)
    desktop.close(desktop.window_saying("Did you mean rtq4554?", program.pid))
    assert program.wait(60) == 2
