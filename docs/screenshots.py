"""Make the manual's pictures from the running app.

./dev screenshots               the pictures in docs/images
./dev screenshots --all FOLDER  every page of every chip, light and dark, to look through
"""

import argparse
import asyncio
import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication, QPlainTextEdit, QPushButton, QSlider, QTabBar, QWidget

# isort: split
import qasync

import backlit
import resources
from backlit.light.spec import LightSpec
from backlit.profiles.profile import read_profile
from devices.description.catalog import BUILT_IN, load_chip
from gui.app import start_window
from gui.frame.pages import pages_of
from gui.theme import apply_theme
from gui.window import MainWindow

size = [1366, 768]
CAPTURE = """\
i2cset -y 1 0x2c 0x40 0x0091 w
i2cset -y 1 0x2c 0x20 0x0200 w
i2cset -y 1 0x2c 0x52 0x0080 w
i2cget -y 1 0x2c 0x54 w
0x0002
i2cset -y 1 0x2c 0x54 0x0001 w
"""


async def open_demo(chip: str, theme: str, *, demo: bool = True) -> MainWindow:
    os.environ["BACKLIT_HOME"] = tempfile.mkdtemp()  # never the user's own settings
    window = await start_window(load_chip(chip) if demo else None, None, None, demo=demo)
    apply_theme(theme)
    window.resize(*size)
    await asyncio.sleep(1)
    return window


async def shoot(window: QWidget, path: Path) -> None:
    await asyncio.sleep(0.3)
    window.grab().save(str(path))


def press(window: QWidget, name: str) -> None:
    next(b for b in window.findChildren(QPushButton) if b.accessibleName() == name and b.isVisible()).click()


async def manual(folder: Path) -> None:
    window = await open_demo("rtq4554", "dark")
    workspace = window.workspace
    pages = window.pages
    steps = (("Cold crank", 4), ("Use register", 1), ("Clear all", 2), (0.25, 3), (0.85, 3), ("Snapshot", 1))
    for step, wait in (*steps, ("Open string", 4.5)):
        if isinstance(step, str):
            press(window, step)
        else:
            workspace.editor.edit({"DP_BRT": round(step * 0xFFFF)})
        await asyncio.sleep(wait)
    window.messages.dismiss()
    await shoot(window, folder / "dashboard.png")
    apply_theme("light")
    workspace.editor.edit({"SLOPE_SEL": 2})
    pages.open("Compare")
    await asyncio.sleep(1)
    await shoot(window, folder / "compare.png")
    press(window, "Repair everything")
    await asyncio.sleep(0.5)
    example = resources.FOLDER / "profiles" / "rtq4554-boost.toml"
    workspace.editor.load(read_profile(example), None)
    for name in ("Registers", "Dimming", "Board", "MTP", "Decode"):
        page = pages.open(name)
        if name == "Dimming":
            next(s for s in page.findChildren(QSlider) if s.accessibleName() == "Preview at").setValue(420)
        if name == "MTP":
            workspace.editor.write_pending()
            await asyncio.sleep(0.3)
            press(window, "Read and plan")
        for box in page.findChildren(QPlainTextEdit):
            box.setPlainText(CAPTURE)
        await asyncio.sleep(0.8)
        await shoot(window, folder / f"{name.lower()}.png")
    await window.shut_down()
    await light(folder)


async def light(folder: Path) -> None:
    window = await open_demo("rtq4554", "light")
    editor = window.workspace.editor
    editor.edit({"BRT_MODE": 2, "DP_BRT": 0x8000, "SLOPE_SEL": 0, "PWM_FREQ_SEL": 5})
    path = Path(tempfile.mkdtemp(), "light.csv")
    with backlit.connect("rtq4554", "sim", virtual_time=True) as device:
        device.set(PWM_FREQ_SEL=5)
        device.sweep(path)
    editor.set_light(LightSpec().changed(editor.chip, {"lowest": "1 nit", "highest": "800 nits", "measured": path}))
    window.pages.open("Dimming").show_light()
    await shoot(window, folder / "light.png")
    await window.shut_down()


async def everything(folder: Path, chips: list[str], themes: list[str]) -> None:
    for theme in themes:
        window = await open_demo(chips[0], theme, demo=False)
        await shoot(window, folder / f"welcome-{theme}.png")
        await window.shut_down()
        for chip in chips:
            window = await open_demo(chip, theme)
            for name in pages_of(window.workspace.editor.chip):
                page = window.pages.open(name)
                views = next((bar for bar in page.findChildren(QTabBar) if name == "Dimming"), None)
                for index in range(views.count() if views else 1):
                    if views:
                        views.setCurrentIndex(index)
                    await shoot(window, folder / f"{chip}-{name.lower()}{index if views else ''}-{theme}.png")
            await window.shut_down()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--all", type=Path, metavar="FOLDER")
    parser.add_argument("--chips", nargs="+", default=list(BUILT_IN))
    parser.add_argument("--themes", nargs="+", default=["light", "dark"])
    parser.add_argument("--size", nargs=2, type=int, default=size, metavar=("WIDTH", "HEIGHT"))
    options = parser.parse_args()
    size[:] = options.size
    folder = options.all or Path(__file__).parent / "images"
    folder.mkdir(parents=True, exist_ok=True)
    app = QApplication(sys.argv[:1])
    app.setQuitOnLastWindowClosed(False)
    with qasync.QEventLoop(app) as loop:
        loop.run_until_complete(everything(folder, options.chips, options.themes) if options.all else manual(folder))


if __name__ == "__main__":
    main()
