"""A board's parts list, as CSV."""

from pathlib import Path

from devices.design.parts_list import parts_list
from devices.physics.effective import Setup
from support.spreadsheet import to_csv
from support.textfiles import write_atomically

_HEADER = ("key", "part", "value", "quantity", "min_voltage_V", "min_current_A", "min_power_W", "remark", "designator")


def save_parts_list(setup: Setup, path: Path) -> None:
    # The byte-order mark makes a spreadsheet read Ω and µ rightly.
    write_atomically(path, to_csv([_HEADER, *parts_list(setup)]).encode("utf-8-sig"))
