"""The parts of `./dev windows` that need no Wine."""

import pytest

from installer.windows import cache
from installer.windows.interpreter import for_windows, windows_pins


def test_windows_gets_its_own_dependencies_and_the_lowest_qt_and_numpy():
    declared = for_windows(
        [
            "PySide6-Essentials>=6.8.3,!=6.9.1",
            "numpy>=2.0.2",
            "smbus2; sys_platform == 'linux'",
            "hidapi; sys_platform != 'linux'",
            "sphinx; extra == 'docs'",
        ]
    )
    assert [requirement.name for requirement in declared] == ["PySide6-Essentials", "numpy", "hidapi"]
    pins = windows_pins(declared, "# Pins.\nhidapi==0.15  # why\nnumpy==2.4\nPySide6_Essentials==6.12\nshiboken6==6.12")
    assert sorted(pins.values()) == ["hidapi==0.15", "numpy==2.0.2", "pyside6-essentials==6.8.3", "shiboken6==6.8.3"]


def test_a_set_up_is_kept_until_its_recipe_changes_or_it_is_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "ROOT", tmp_path)
    made = []

    def make(folder):
        folder.mkdir(exist_ok=True)
        made.append(folder)

    def fail(folder):
        raise OSError("cut short")

    for recipe in ("a", "a", "b"):
        cache.made_once(tmp_path / "python", [recipe], make)
    assert len(made) == 2
    with pytest.raises(OSError, match="cut short"):
        cache.made_once(tmp_path / "python", ["c"], fail)
    cache.made_once(tmp_path / "python", ["b"], make)
    assert len(made) == 3
