"""Keep what is slow to set up, until its recipe changes."""

from collections.abc import Callable, Sequence
from pathlib import Path

from installer.places import ROOT

CACHE = ROOT / ".cache" / "windows"


def made_once(folder: Path, recipe: Sequence[str], make: Callable[[Path], None]) -> Path:
    """The recipe is written last, so that a set-up that was cut short is done again."""
    stamp = folder.with_suffix(".recipe")
    wanted = "\n".join(recipe)
    if not (folder.exists() and stamp.exists() and stamp.read_text(encoding="utf-8") == wanted):
        print(f"Setting up {folder.relative_to(ROOT)}; this happens once.", flush=True)
        stamp.unlink(missing_ok=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        make(folder)
        stamp.write_text(wanted, encoding="utf-8")
    return folder
