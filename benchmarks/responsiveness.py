"""Event-loop gaps while the dashboard polls at 50 Hz with all plots live, and faults come and go."""

import time

from benchmarks.common import finish, in_demo_window, loop_gaps, percentile, report
from transports.simulator.transport import SimulatorTransport

SECONDS = 25  # long enough to fill the plots


async def measure(window) -> None:
    session = window.workspace.session
    read = SimulatorTransport.read
    session.poll_interval = 1 / 50
    for delay in (0.0, 0.020):
        if delay:
            SimulatorTransport.read = lambda *arguments, delay=delay: (time.sleep(delay), read(*arguments))[1]
        await session.use_bench(lambda board: board.play("overheating"))
        end = time.perf_counter() + SECONDS
        gaps = await loop_gaps(lambda end=end: time.perf_counter() > end)
        worst = percentile(gaps, 0.99)
        text = (
            f"Window, {delay * 1e3:.0f} ms a transfer: 99 % of gaps under {worst:.1f} ms, longest {max(gaps):.0f} "
            f"ms, {session.history.poll_rate:.1f} polls/s"
        )
        report(text, "33 ms", worst < 33)


in_demo_window("rtq4554", measure)
finish()
