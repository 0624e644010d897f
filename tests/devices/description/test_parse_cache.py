from pathlib import Path

from devices.description import parse_cache


def test_a_changed_descriptor_or_a_torn_cache_is_parsed_again(monkeypatch):
    monkeypatch.setattr(parse_cache, "BUILT_IN_FOLDER", Path())
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    path = Path("chip.toml")
    cache = Path("__pycache__/chip.json")
    assert [parse_cache.parse_descriptor(text, path)["a"] for text in ("a = 1", "a = 1", "a = 2")] == [1, 1, 2]
    cache.write_bytes(cache.read_bytes()[:-3])
    assert parse_cache.parse_descriptor("a = 2", path) == {"a": 2}
