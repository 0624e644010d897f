"""Find chips: the built-in descriptors, those in the user's folder, and one given by path."""

from functools import lru_cache
from pathlib import Path

from devices.description.loader import load_descriptor
from devices.description.model import Chip
from support.errors import InputError, quoted, suggestion
from support.folders import config_folder

BUILT_IN = ("rtq4554", "lp8866s", "lpq3336", "mpq3364", "mpq3386")
DEMO_CHIP = BUILT_IN[0]
_FOLDER = Path(__file__).parents[1] / "descriptors"


def user_folder() -> Path:
    return config_folder() / "devices"


def descriptor_paths() -> dict[str, Path]:
    """Descriptor files by chip id. A user's file cannot replace a built-in one."""
    paths = {name: _FOLDER / f"{name}.toml" for name in BUILT_IN}
    for path in _user_files():
        paths.setdefault(path.stem.lower(), path)
    return paths


def _user_files() -> list[Path]:
    return sorted(path for path in user_folder().glob("*") if path.suffix.lower() == ".toml")


def _locate(name: str) -> Path:
    if name.strip().lower() in BUILT_IN:  # without a look into the user's folder
        return _FOLDER / f"{name.strip().lower()}.toml"
    paths = descriptor_paths()
    if name.strip().lower() in paths:
        return paths[name.strip().lower()]
    if name.lower().endswith(".toml") or "/" in name or "\\" in name:
        return Path(name).expanduser()
    for path in _user_files():  # a file's name need not be its chip's id
        try:
            if load_descriptor(path, lambda parent: paths.get(parent.lower(), Path(parent))).id == name.lower():
                return path
        except InputError:
            continue
    choices = f"Choose one of {', '.join(paths)}, or give the path of a descriptor."
    raise InputError(f"There is no chip {quoted(name)}.", f"{suggestion(name, paths)} {choices}".strip())


@lru_cache(maxsize=len(BUILT_IN))
def _load_built_in(path: Path) -> Chip:
    return load_descriptor(path, _locate)


def load_chip(name: str) -> Chip:
    """Load a chip by id in any letter case, or from the path of a descriptor."""
    path = _locate(name)
    return _load_built_in(path) if path.parent == _FOLDER else load_descriptor(path, _locate)


def all_chips() -> tuple[list[Chip], list[InputError]]:
    """Every chip that loads, and the reason for each descriptor that does not."""
    chips = {name: load_chip(name) for name in BUILT_IN}
    broken = []
    for path in _user_files():
        try:
            chip = load_descriptor(path, _locate)
        except InputError as error:
            broken.append(error)
            continue
        if chips.setdefault(chip.id, chip) is not chip:
            broken.append(InputError(f"{path} uses the id {chip.id}, which is taken.", "Give it an id of its own."))
    return list(chips.values()), broken
