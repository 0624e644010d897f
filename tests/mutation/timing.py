"""A pytest plug-in for `./dev mutate`. It times the tests, or runs those that chosen.json lists, in its order."""

import json

_seconds = {}


def pytest_collection_modifyitems(config, items):
    chosen = config.rootpath / "chosen.json"
    if chosen.exists():
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in json.loads(chosen.read_text(encoding="utf-8")) if name in by_name]


def pytest_runtest_logreport(report):
    _seconds[report.nodeid] = _seconds.get(report.nodeid, 0) + report.duration


def pytest_sessionfinish(session):
    if not hasattr(session.config, "workerinput"):
        (session.config.rootpath / "seconds.json").write_text(json.dumps(_seconds), encoding="utf-8")
