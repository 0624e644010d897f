"""FTDI's own driver against libusb, on stand-ins that take the time that each is documented to take."""

import contextlib
import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pytest

import backlit
from benchmarks.common import finish, report
from support.clock import Clock
from tests.rig.adapters.d2xx import StockDriver
from tests.rig.bench import new_board, write_profile
from tests.rig.emulated_ftdi import plugged_in

RUNS = 7
MOST = 1.2


class ExactClock(Clock):
    """A sleep would overshoot a microframe by more than its length."""

    def sleep(self, seconds: float) -> None:
        deadline = time.perf_counter() + seconds
        while time.perf_counter() < deadline:
            pass


@contextlib.contextmanager
def timed(times: dict[str, list[float]], task: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    times.setdefault(task, []).append(time.perf_counter() - start)


def one_run(driver: str, query: str, profile: Path, times: dict[str, list[float]]) -> None:
    with plugged_in() as usb, pytest.MonkeyPatch.context() as patch:
        stand_in = StockDriver(patch) if driver == "D2XX" else usb
        stand_in.plug(new_board("rtq4554", Clock()), clock=ExactClock())
        with timed(times, "connecting"):
            device = backlit.connect("rtq4554", f"ftdi://ftdi:232h/1?{query}")
        with device:
            with timed(times, "setting a field"):
                device.set(SLOPE_SEL="64 ms")
            with timed(times, "programming"):
                assert device.program_mtp(profile).outcome == "programmed"


with tempfile.TemporaryDirectory() as folder:
    os.environ["BACKLIT_HOME"] = folder
    image = Path(write_profile(f"{folder}/image.toml", "rtq4554", 'SLOPE_SEL = "256 ms"'))
    for settings in ("batch=on", "batch=off"):
        measured: dict[str, dict[str, list[float]]] = {"D2XX": {}, "libusb": {}}
        for _ in range(RUNS):
            for name, own_times in measured.items():
                one_run(name, settings, image, own_times)
        for job in measured["D2XX"]:
            d2xx, libusb = (min(own_times[job]) for own_times in measured.values())
            text = f"D2XX, {settings}, {job}: {d2xx / libusb:.2f} times libusb ({d2xx * 1e3:.1f} ms against "
            report(f"{text}{libusb * 1e3:.1f} ms)", f"{MOST} at most", d2xx / libusb <= MOST)
finish()
