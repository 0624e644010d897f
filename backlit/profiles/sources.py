"""Open a file as settings, whether it is a profile or a dump."""

from pathlib import Path
from typing import TYPE_CHECKING

from backlit.profiles.profile import Profile, looks_like_profile, read_profile
from devices.description.model import Chip
from support.encodings import detect_encoding
from support.errors import InputError, raise_problems
from support.textfiles import file_error

if TYPE_CHECKING:
    from backlit.decode.decoded import Decoded


def is_profile(path: Path) -> bool:
    if path.suffix.lower() == ".toml" or (path.exists() and not path.is_file()):  # a pipe cannot be read twice
        return True
    try:
        with path.open("rb") as stream:
            head = stream.read(1 << 16)
    except OSError as error:
        raise file_error("read", path, error) from None
    return looks_like_profile(head.decode(detect_encoding(head), errors="replace"))


def decode_dump(path: Path, chip: Chip | None, address: int | None = None) -> "Decoded":
    if chip is None:
        raise InputError(f"{path} is not a profile, and a dump does not name its chip.", "Give the chip with -d.")
    from backlit.decode.decoder import DecodeOptions, decode_file  # most runs never need the readers

    return decode_file(path, chip, DecodeOptions(address))


def open_settings(path: Path, chip: Chip | None, address: int | None = None) -> Profile:
    """A dump with any line in doubt is refused, since these settings may end up in a chip."""
    if is_profile(path):
        return read_profile(path, chip)
    decoded = decode_dump(path, chip, address)
    raise_problems(
        str(path), list(decoded.problems), "Mend the file, or keep what could be read with `backlit decode --save`."
    )
    return Profile(decoded.chip, decoded.settings)
