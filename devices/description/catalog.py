"""Find chips: the built-in descriptors, those in the user's folder, and one given by path."""

import contextlib
import re
from functools import lru_cache
from pathlib import Path

from devices.description.loader import load_descriptor
from devices.description.model import Chip
from support.errors import InputError, quoted, suggestion
from support.folders import config_folder

BUILT_IN = ("rtq4554", "lp8866s", "lpq3336", "mpq3364", "mpq3386", "lp8866", "lp8864", "lp8864s")
DEMO_CHIP = BUILT_IN[0]
BUILT_IN_FOLDER = Path(__file__).parents[1] / "descriptors"
# A user may have described a chip before Backlit did, and that file must go on working. So only these are reserved.
_RESERVED = ("rtq4554", "lp8866s", "lpq3336", "mpq3364", "mpq3386")
# Package, grade and packing, as in LP8866SQDCPRQ1, MPQ3364GRE-AEC1-Z and RTQ4554-QT. A lone letter may be another chip.
_ORDERING_SUFFIX = r"([qgd][a-z]{1,5})?(-?q1)?(-(aec1|lf|z|p))*|[a-z]{0,4}-qt-?[a-z]?"


def user_folder() -> Path:
    return config_folder() / "devices"


def _user_files() -> list[Path]:
    return sorted(path for path in user_folder().glob("*") if path.suffix.lower() == ".toml")


def chip_id(name: str) -> str:
    """The id that a name stands for: a built-in chip's if it is one of its ordering names, or else itself."""
    name = name.strip().lower()
    if name in BUILT_IN:
        return name
    spelled = re.sub(r"[\s_\u2010-\u2013]", "-", name)
    fitting = [known for known in BUILT_IN if re.fullmatch(f"{known}({_ORDERING_SUFFIX})", spelled)]
    return max(fitting, key=len, default=name)


def _built_in_path(name: str) -> Path:
    return BUILT_IN_FOLDER / f"{name}.toml"


def _paths_by_name() -> dict[str, Path]:
    paths = {name: _built_in_path(name) for name in BUILT_IN}
    return paths | {path.stem.lower(): path for path in _user_files() if path.stem.lower() not in _RESERVED}


def _locate(name: str) -> Path:
    typed = name.strip().lower()
    if typed in _RESERVED:  # without a look into the user's folder
        return _built_in_path(typed)
    if typed.endswith(".toml") or "/" in name or "\\" in name:
        return Path(name).expanduser()
    paths = _paths_by_name()
    if typed in paths and paths[typed].parent != BUILT_IN_FOLDER:
        return paths[typed]
    for path in _user_files():  # a file's name need not be its chip's id
        try:
            if load_descriptor(path, lambda parent: paths.get(chip_id(parent), Path(parent))).id == typed:
                return path
        except InputError:
            continue
    if chip_id(typed) in paths:
        return paths[chip_id(typed)]
    choices = f"Choose one of {', '.join(paths)}, or give the path of a descriptor."
    raise InputError(f"There is no chip {quoted(name)}.", f"{suggestion(name, paths)} {choices}".strip())


@lru_cache(maxsize=len(BUILT_IN))
def _load_built_in(path: Path) -> Chip:
    return load_descriptor(path, _built_in_path)


def load_chip(name: str) -> Chip:
    """Load a chip by id or ordering name in any letter case, or from the path of a descriptor."""
    path = _locate(name)
    return _load_built_in(path) if path.parent == BUILT_IN_FOLDER else load_descriptor(path, _locate)


def all_chips() -> tuple[list[Chip], list[InputError]]:
    """Every chip that loads, and the reason for each descriptor that does not."""
    chips = {name: _load_built_in(_built_in_path(name)) for name in BUILT_IN}
    broken = []
    for path in _user_files():
        try:
            chip = load_descriptor(path, _locate)
        except InputError as error:
            broken.append(error)
            continue
        is_in_another_user_file = chip.id in chips and chips[chip.id].path.parent != BUILT_IN_FOLDER.resolve()
        if chip.id in _RESERVED or is_in_another_user_file:
            broken.append(InputError(f"{path} uses the id {chip.id}, which is taken.", "Give it an id of its own."))
        else:
            chips[chip.id] = chip
    return list(chips.values()), broken


def chips_that_clear_on_read() -> list[Chip]:
    """Those that a stray read would rob of their faults. Every connection asks, so few built-in files are parsed."""
    chips = [_load_built_in(path) for path in map(_built_in_path, BUILT_IN) if b'"read-clear"' in path.read_bytes()]
    for path in _user_files():
        with contextlib.suppress(InputError):  # `backlit chips` reports it
            chips.append(load_descriptor(path, _locate))
    return [chip for chip in chips if chip.clears_on_read]
