"""The profile that is being edited. Every edit lands here first, whether or not a chip is connected."""

from dataclasses import replace
from pathlib import Path

from backlit.profiles.profile import Profile, read_profile, save_profile
from devices.description.model import Codes
from support.errors import InputError


class ChangedOnDisk(InputError):
    """Saving would undo what someone has done to the file since it was opened."""


class OpenProfile:
    def __init__(self, profile: Profile, path: Path | None, example: Path | None = None) -> None:
        """A profile without a path is new, or an example, so nobody has vouched for its board values."""
        if path is None:
            profile = replace(profile, board=profile.board.marked("example"))
        self.chip = profile.chip
        self.path = path
        self.fields: Codes = dict(profile.fields)
        self.board = profile.board
        self.light = profile.light
        self.on_disk = profile
        self._as_read = profile
        """Like `on_disk`, but with the values rounded as the file has them."""
        self._comments_from = path or example

    @property
    def is_unsaved(self) -> bool:
        on_disk = self.on_disk
        return self.fields != on_disk.fields or self.board != on_disk.board or self.light != on_disk.light

    def put(self, codes: dict[str, int | None]) -> None:
        """None takes a setting out of the profile."""
        self.fields = {name: code for name, code in {**self.fields, **codes}.items() if code is not None}

    def save(self, profile: Profile, path: Path, overwrite: bool) -> None:
        """`profile` is what the editor shows, which may hold the chip's live settings too."""
        is_own_file = self.path is not None and path.resolve() == self.path.resolve()
        if is_own_file and not overwrite and self._has_changed_on_disk(path):
            raise ChangedOnDisk(
                f"{path} has changed on disk since it was opened, and saving would undo that.",
                "Overwrite it, or save under another name.",
            )
        comments_from = None if path.exists() else self._comments_from  # an existing file keeps its own
        save_profile(profile, path, comments_from=comments_from)
        self.fields = dict(profile.fields)
        self.board = profile.board
        self._as_read = read_profile(path, self.chip)
        self.on_disk = profile
        self.path = self._comments_from = path

    def _has_changed_on_disk(self, path: Path) -> bool:
        try:
            return read_profile(path, self.chip) != self._as_read
        except InputError:
            return False  # a missing file loses nothing, and `save_profile` itself refuses a broken one
