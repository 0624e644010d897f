"""Say what a file seems to be, when nothing in it can be read."""

import re

from devices.description.catalog import BUILT_IN, load_chip
from devices.description.model import Chip
from support.errors import InputError

_FORMS = "Give a list of addresses and values, i2c-tools output, source code, an ftrace or an analyser's export."
_DECODED = "Run the I2C decoder on it, and export its table as CSV."
# What it seems to be, how to tell from its first lines, and the next step.
_TEXTS = (
    (
        "a Total Phase Data Center export, which Backlit does not read",
        r"m:s\.ms\.us|total phase",
        "Copy each write as its address and bytes, such as `2A 04 A3 0A`, and each read as `12 0441`.",
    ),
    ("a Backlit profile", r"^\s*(format|chip)\s*=.*\n(.*\n)*\s*\[(fields|board)\]", "Use `backlit diff`, or open it."),
    ("i2cdetect output, which shows addresses and no registers", r"^\W*[0-7]0:.* -- ", "Run i2cdump with mode w."),
    ("a waveform in VCD", r"\$(timescale|enddefinitions)", _DECODED),
    ("the raw samples of a logic analyser", r"^\W*time.*\b(channel ?\d|ch\d|scl|sda)\b", _DECODED),
    ("an SPI capture", r"\b(mosi|miso)\b", "Export the I2C analyser's table."),
    ("an Intel HEX image", r"^:[0-9a-f]{10,}$", _FORMS),
    ("a device tree", r"compatible\s*=\s*\"", "It holds no register values. Dump the running chip."),
    ("an Aardvark script with no bytes for the chip", r"<(aardvark|i2c_write|i2c_read)", _FORMS),
    ("an ftrace with no I2C events", r"^# tracer:", "Enable the i2c, smbus or regmap events."),
    ("a web page", r"<(!doctype html|html)", "Copy the text from the page, and paste that."),
    ("XML of an unknown kind", r"^\s*<\??\w+[^>]*>", _FORMS),
    ("JSON", r"\A\s*[\[{]\s*[{\"]\s*\"?\w+\"", _FORMS),
    ("source code that writes no register", r"^\s*#\s*(include|define)|\w\(.*\);\s*$", _FORMS),
    ("a kernel log", r"^\[\s*\d+\.\d{6}\]", _FORMS),
    ("a table with unknown columns", r"\A(\W*\n)*[^\d\n]*([,;\t][^\d\n,;\t]+){2,}\n.*\d.*[,;\t]", _FORMS),
)
_BINARIES = (
    (b"PK\x03\x04", "a zip archive, as a saved capture (.sal, .sr) or a workbook (.xlsx) is"),
    (b"<SALEAE>", "Saleae's binary export"),
    (b"%PDF", "a PDF"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\xd0\xcf\x11\xe0", "an old Office document"),
    (b"\x17\x08\x44tracing", "trace-cmd's binary trace; `trace-cmd report` prints it"),
)


def refuse_binary(name: str, head: bytes, has_zeros: bool = False) -> None:
    """`has_zeros` says that zero bytes were found further on."""
    seems = next((what for mark, what in _BINARIES if head.startswith(mark)), "")
    if seems or has_zeros:
        cause = f"{name} is not a text file" + (f": it seems to be {seems}." if seems else ".")
        raise InputError(cause, "Export the capture as CSV or text.")


def refuse_recording(name: str, opening: str) -> None:
    """Its rows of numbers could be misread."""
    if re.search(r"^\W*time\W+elapsed\W+status\W", opening, re.IGNORECASE | re.MULTILINE):
        raise InputError(
            f"{name} is a Backlit recording, which holds no registers.", "Open it in the window to play it."
        )


def only_other_devices(name: str, chip: Chip, addresses: list[int]) -> InputError:
    listed = ", ".join(f"0x{address:02X}" for address in addresses[:12])
    buses = {other.id: other.bus for other in map(load_chip, BUILT_IN) if other.spec.bus and other.id != chip.id}
    fitting = [other for other, bus in buses.items() if set(bus.addresses) & set(addresses)]
    choice = f"Check the choice of chip ({', '.join(fitting)} would fit)." if fitting else "Check the choice of chip."
    return InputError(
        f"{name} holds nothing for the {chip.name}, only for {listed}.",
        f"{choice} If it is at one of these, give the address.",
    )


def _guess(opening: str, has_data: bool) -> tuple[str, str]:
    """What a text seems to be, and the next step."""
    for what, sign, next_step in _TEXTS:
        if re.search(sign, opening, re.IGNORECASE | re.MULTILINE):
            return what, next_step
    if has_data:
        return "text in no form that Backlit knows", _FORMS
    return "prose" if opening.strip() else "empty", _FORMS


def nothing_found(name: str, chip: Chip, opening: str, form: str, reasons: list[str]) -> InputError:
    """`form` is set if a reader understood the file, but found none of this chip's registers in it."""
    if form:
        kind = f"It was read as: {form}."
        next_step = "Check the choice of chip."
        if reasons:
            next_step += " If it is right, mend those lines."
    else:
        seems, next_step = _guess(opening, bool(reasons))
        kind = f"It seems to be {seems}."
    listed = "".join(f"\n  {reason}" for reason in reasons[:5])
    return InputError(f"{name} holds no register of the {chip.name}. {kind}{listed}", next_step)
