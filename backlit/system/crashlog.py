"""Keep the details of an unexpected error in a file."""

import platform
import traceback
from datetime import datetime
from pathlib import Path

from backlit.version import VERSION
from support.errors import InputError
from support.folders import data_folder, made

_MOST_BYTES = 1_000_000


def log_error(error: BaseException) -> tuple[str, Path | None]:
    """Returns the report, and the file that it was appended to if that worked."""
    heading = (
        f"{datetime.now().isoformat(timespec='seconds')} Backlit {VERSION}, Python {platform.python_version()}, "
        f"{platform.system()}"
    )
    report = f"{heading}\n{''.join(traceback.format_exception(error))}"
    try:
        path = made(data_folder()) / "errors.log"
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8", errors="replace") as stream:
            stream.write(f"{report}\n")
    except (OSError, InputError):
        return report, None
    return report, path
