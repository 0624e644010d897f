"""The one place where users' text files are read, and where files are written whole or not at all."""

import os
import re
import time
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from support.encodings import decoded, detect_encoding, mixed_text
from support.errors import InputError

MEGABYTE = 1_000_000
_PAUSES_FOR_A_READER = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4)
# Text copied from a web page has no-break spaces, which TOML refuses outside quotes.
_AROUND_A_KEY = re.compile(r"^[\w.\xa0 \t-]*=[\xa0 \t]*|^[\xa0 \t]+", re.MULTILINE)


@dataclass(frozen=True)
class TextFile:
    """Text with plain newlines, and how it was stored, so that it can be written back alike."""

    text: str
    encoding: str = "utf-8"
    newline: str = "\n"

    def encode(self) -> bytes:
        stored = self.text.replace("\n", self.newline)
        try:
            return stored.encode(self.encoding)
        except UnicodeEncodeError:
            return stored.encode("utf-8")


def file_error(action: str, path: Path, error: OSError) -> InputError:
    # Windows says "permission denied" of a file that is merely in use.
    if os.name == "nt" and isinstance(error, PermissionError) and _is_writable_file(path):
        return InputError(
            f"Cannot {action} {path}: another program, such as Excel, may have it open.",
            "Close it there and try again. If none has, check the file's permissions.",
        )
    return InputError(f"Cannot {action} {path}: {error.strerror or error}.", "Check the path and its permissions.")


def _is_writable_file(path: Path) -> bool:
    return os.access(path, os.W_OK) and path.is_file()


def read_text(path: Path, limit: int = MEGABYTE) -> TextFile:
    """Read a small text file in any ordinary encoding. One above `limit` bytes is refused unread."""
    try:
        with path.open("rb") as stream:
            data = stream.read(limit + 1)
    except OSError as error:
        raise file_error("read", path, error) from None
    if len(data) > limit:
        raise InputError(
            f"{path} is larger than the limit of {limit // MEGABYTE} MB.", "Check that it is the right file."
        )
    encoding = detect_encoding(data)
    text = decoded(data, encoding)
    if not encoding.startswith(("utf-16", "utf-32")) and (mixed := mixed_text(data)):
        text = mixed
        encoding = "utf-8"
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file, or is cut short.", "Check that it is the right file.")
    plain = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    plain = _AROUND_A_KEY.sub(lambda found: found[0].replace("\xa0", " "), plain)
    return TextFile(plain, encoding, "\r\n" if "\r\n" in text else "\n")


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        reason = str(error).replace("at end of document", f"at line {text.rstrip().count(chr(10)) + 1}")
        raise InputError(
            f"{source} is not valid TOML: {reason}.", 'Mend that line. Text and quantities need quotes, as in "256 ms".'
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{source} nests too deeply or holds an endless number.", "Check that it is the right file."
        ) from None


def json_format(text: str) -> int:
    """Just the version of a JSON file, which is read before the rest. Raises msgspec's errors."""
    import msgspec  # slow to load, and only JSON files need it

    versioned: Any = msgspec.json.decode(text, type=msgspec.defstruct("Versioned", [("format", int)]))
    return int(versioned.format)


def check_format(found: object, newest: int, source: object) -> None:
    """Refuse a file whose format version this release does not know."""
    if type(found) is not int or found < 1:
        raise InputError(f"{source} has no valid format version.", f"Give it the line: format = {newest}")
    if found > newest:
        raise InputError(
            f"{source} has format {found}, and this Backlit reads up to format {newest}.", "Update Backlit."
        )


def line_of(text: str, place: tuple[str, ...]) -> int | None:
    """Find the line of a TOML key path, or of the nearest table around it."""
    wanted = tuple(part.casefold() for part in place)
    table: tuple[str, ...] = ()
    best = None
    best_depth = 0
    for number, line in enumerate(text.split("\n"), 1):
        match = re.match(r"\s*(?:\[+([^\]]+)\]|([\w.\"-]+)\s*=)", line)
        if not match:
            continue
        keys = tuple(key.strip(' "').casefold() for key in (match[1] or match[2]).split("."))
        table = keys if match[1] else table
        path = table if match[1] else table + keys
        if len(path) > best_depth and wanted[: len(path)] == path:
            best = number
            best_depth = len(path)
    return best


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file only once its new contents are on the disk."""
    target = path.resolve()
    temporary = target.parent / f".{target.name[:100]}.{os.urandom(4).hex()}.tmp"
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        check_not_write_protected(path)  # replacing needs only the folder's permission, and would not notice
        try:
            with temporary.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            _replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
        _flush_folder(target.parent)
    except OSError as error:
        raise file_error("write", path, error) from None


def write_into_folder(folder: Path, files: Mapping[str, str]) -> None:
    """Files that belong together. None is replaced unless all may be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("make the folder", folder, error) from None
    for name in files:
        check_not_write_protected(folder / name)
    for name, text in files.items():
        write_atomically(folder / name, text.encode())


def check_not_write_protected(path: Path) -> None:
    """The mode counts for root too, who may write anything."""
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError(f"{path} is write-protected.", "Save under another name, or make it writable.")


def _replace(temporary: Path, target: Path) -> None:
    """Windows refuses while anyone reads either file, as a virus scanner or another Backlit does for a moment."""
    for pause in _PAUSES_FOR_A_READER if os.name == "nt" else ():
        try:
            temporary.replace(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    temporary.replace(target)


def _flush_folder(folder: Path) -> None:
    if os.name == "posix":  # Windows cannot open a folder
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        except OSError:
            pass  # some network file systems refuse; the file itself is flushed
        finally:
            os.close(handle)
