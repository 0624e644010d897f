"""Files that ship with the app: icons, themes, example profiles and scripts, and Linux integration."""

from pathlib import Path

FOLDER = Path(__file__).parent
