"""Where the user's own files live. BACKLIT_HOME moves all of them into one folder."""

import os
from pathlib import Path

import platformdirs

from support.textfiles import file_error


def config_folder() -> Path:
    """Settings, and descriptors under `devices/`."""
    return Path(os.environ.get("BACKLIT_HOME") or platformdirs.user_config_dir("backlit", appauthor=False))


def data_folder() -> Path:
    """MTP backups, logs and recovered work."""
    return Path(os.environ.get("BACKLIT_HOME") or platformdirs.user_data_dir("backlit", appauthor=False))


def made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("create", folder, error) from None
    return folder
