"""Where the user's own files live. BACKLIT_HOME moves all of them into one folder."""

import os
from pathlib import Path

from support.textfiles import file_error


def config_folder() -> Path:
    """Settings, and descriptors under `devices/`."""
    if home := os.environ.get("BACKLIT_HOME"):
        return Path(home)
    from platformdirs import user_config_path  # most commands need no folder, and start sooner without it

    return user_config_path("backlit", appauthor=False)


def data_folder() -> Path:
    """MTP backups, logs and recovered work."""
    if home := os.environ.get("BACKLIT_HOME"):
        return Path(home)
    from platformdirs import user_data_path

    return user_data_path("backlit", appauthor=False)


def made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("create", folder, error) from None
    return folder


def free_path(wanted: Path) -> Path:
    """`wanted`; or, if that exists, the same with the first number that is free."""
    path = wanted
    number = 1
    while path.exists():
        number += 1
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    return path
