import asyncio
import gc
import inspect

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication

# isort: split
import qasync

from tests.rig.driver import Driver


@pytest.fixture
def app(qtbot, monkeypatch):
    # On a busy machine any stall would be a pause in polling, where a cursor has no values.
    monkeypatch.setattr("backlit.health.timeline.trace._SHORTEST_PAUSE_SECONDS", 60)
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QApplication.instance().setQuitOnLastWindowClosed(False)
    return Driver(qtbot)


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.sampled)  # each case opens a window of its own


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Run a coroutine test on Qt's own event loop, as the app runs."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    driver = pyfuncitem.funcargs["app"]

    async def run():
        try:
            arguments = {name: pyfuncitem.funcargs[name] for name in inspect.signature(pyfuncitem.obj).parameters}
            # pytest-timeout's signal cannot get through Qt's loop to end a test that waits for ever.
            limit = pyfuncitem.config.getoption("timeout") or float(pyfuncitem.config.getini("timeout"))
            await asyncio.wait_for(pyfuncitem.obj(**arguments), limit * 0.8)
        finally:
            await driver.stop()

    gc.disable()
    with qasync.QEventLoop(QApplication.instance()) as loop:
        asyncio.set_event_loop(loop)
        loop.set_exception_handler(lambda _, context: driver.crashes.append(context))
        loop.run_until_complete(run())
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()
    assert not driver.crashes, driver.crashes[0]
    return True
