"""Light and dark themes.

Each colour has one meaning. Green is running or passed, red a fault or a failure, amber a warning, and violet what goes
to the chip. Blue points something out, and grey is what is not known.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QIcon, QPalette
from PySide6.QtWidgets import QApplication

import resources

CHOICES = ("system", "light", "dark")
_THEMES = resources.FOLDER / "themes"
_FONT_PIXELS = 13
_MONO_FAMILY = "DejaVu Sans Mono"
_TEXT_FAMILIES = ["Inter", _MONO_FAMILY]  # the second has the symbols that the first lacks


@dataclass(frozen=True)
class Colours:
    window: str
    surface: str
    raised: str
    border: str
    text: str
    muted: str
    faint: str
    accent: str
    accent_soft: str
    good: str
    good_soft: str
    warning: str
    warning_soft: str
    error: str
    error_soft: str
    write: str
    write_soft: str
    series: list[str]

    def of(self, tone: str) -> str:
        """The text colour for a severity or another tone."""
        return {
            "error": self.error,
            "past": self.error,
            "pending": self.write,
            "warning": self.warning,
            "good": self.good,
            "note": self.muted,
            "stale": self.faint,
            "accent": self.accent,
        }.get(tone, self.text)

    def fill_of(self, tone: str) -> str:
        """The colour to stand behind text of that tone. A fault that is past has red text on no red."""
        return {
            "good": self.good_soft,
            "warning": self.warning_soft,
            "error": self.error_soft,
            "past": self.border,
            "pending": self.write_soft,
        }.get(tone, self.accent_soft)


@cache
def _load(name: str) -> Colours:
    return Colours(**tomllib.loads((_THEMES / f"{name}.toml").read_text(encoding="utf-8")))


def colours() -> Colours:
    app = QApplication.instance()
    return _load((app.property("theme") if app else None) or "light")


def prepare_theme() -> None:
    """The style and the fonts, from which widgets take their measures as they are built."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    if not app.property("prepared"):
        app.setProperty("prepared", True)
        app.setStyle("Fusion")
        _load_fonts()
        app.setFont(_font(_TEXT_FAMILIES, _FONT_PIXELS))


def apply_theme(choice: str) -> None:
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    system = "dark" if system_is_dark else "light"
    name = choice if choice in CHOICES[1:] else system
    if app.property("theme") == name:
        return
    prepare_theme()
    app.setProperty("theme", name)
    app.setPalette(_palette(colours()))
    values = vars(colours()) | {"icons": (resources.FOLDER / "icons").as_posix()}
    app.setStyleSheet(Template((_THEMES / "style.qss").read_text(encoding="utf-8")).substitute(values))
    app.setFont(_font(_TEXT_FAMILIES, _FONT_PIXELS))  # last, since a new style gives menus and lists the system's


def _palette(theme: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(theme.surface), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText)
    chosen = dict.fromkeys((*texts, role.HighlightedText), theme.text) | {
        role.Base: theme.surface,
        role.AlternateBase: theme.raised,
        role.Highlight: theme.accent_soft,
        role.PlaceholderText: theme.faint,
        role.Link: theme.accent,
    }
    for part, colour in chosen.items():
        palette.setColor(part, QColor(colour))
    for part in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(theme.faint))
    return palette


def _load_fonts() -> None:
    """With fonts of its own, a page that fits a small screen on one system fits it on all."""
    for path in sorted((resources.FOLDER / "fonts").glob("*.ttf")):
        QFontDatabase.addApplicationFont(str(path))


def _font(families: list[str], pixels: int) -> QFont:
    font = QFont(families)
    font.setPixelSize(pixels)
    font.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)  # or widths would differ by system
    font.setFeature(QFont.Tag("calt"), 0)  # Inter would turn the x of 0x2C into a multiplication sign
    return font


@cache
def mono_font() -> QFont:
    font = _font([_MONO_FAMILY], _FONT_PIXELS - 1)
    font.setStyleHint(QFont.StyleHint.Monospace)
    return font


@cache
def write_icon() -> QIcon:
    """The mark of whatever writes to the chip."""
    return QIcon(str(resources.FOLDER / "icons" / "write.svg"))


def small_font() -> QFont:
    return _font(_TEXT_FAMILIES, _FONT_PIXELS - 2)
