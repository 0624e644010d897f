"""From a slider's move to the repainted Dimming page, in each view that has a slider."""

import asyncio
import time
from statistics import median

from PySide6.QtWidgets import QApplication, QSlider, QTabBar

from benchmarks.common import finish, in_demo_window, report

CASES = [
    ("Waveforms", "Preview at"),
    ("Waveforms", "LED_CURRENT"),
    ("Curve", "Preview at"),
    ("Curve", "LED_CURRENT"),
    ("Slope", "To"),
    ("Dither", "Preview at"),
    ("Flicker", "Preview at"),
]


async def measure(window) -> None:
    window.workspace.editor.edit({"DITHER_SEL": 4, "PWM_FREQ_SEL": 5, "DIMMING_MODE": 1})
    page = window.pages.open("Dimming")
    tabs = page.findChild(QTabBar)
    for view, name in CASES:
        tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index(view))
        await asyncio.sleep(0.3)
        slider = next(found for found in page.findChildren(QSlider) if found.accessibleName() == name)
        times = []
        for step in range(1, 101):
            start = time.perf_counter()
            slider.setValue(slider.maximum() * step // 101)
            for _ in range(3):  # layout, the scene's update, then the paint
                QApplication.sendPostedEvents()
            times.append((time.perf_counter() - start) * 1e3)
            await asyncio.sleep(0.002)
        report(f"Slider {name!r} in {view}: median {median(times):.1f} ms", "16 ms", median(times) < 16)


in_demo_window("rtq4554", measure)
finish()
