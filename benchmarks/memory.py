"""The window's memory over a million polls, with a fault coming and going."""

import asyncio

from benchmarks.common import finish, in_demo_window, report, resident_megabytes

POLLS = 1_000_000
BATCH = 500


async def measure(window) -> None:
    session = window.workspace.session
    sizes = []
    board = session.open_chip
    now = [session.clock.now()]
    session.clock.now = lambda: now[0]

    def poll_batch(connection) -> list:
        samples = []
        board.simulator.simulation.set({"iset_short": True})
        for index in range(BATCH):
            now[0] += 0.02
            samples.append(board.poll())
            if index == BATCH // 2:
                board.simulator.simulation.set({"iset_short": False})
                connection.clear_faults(["ISET_STAT"])
        return samples

    # At 50 Hz this would take five and a half hours, so the same polls are made in batches on a faster clock.
    for batch in range(1, POLLS // BATCH + 1):
        for sample, observation in await session.use(poll_batch):
            session._take(sample, observation)
        await asyncio.sleep(0)
        if batch * BATCH % (POLLS // 10) == 0:
            sizes.append(resident_megabytes())
    report(
        f"Memory after each 100 000 polls: {' '.join(f'{size:.0f}' for size in sizes)} MB", "250 MB", max(sizes) < 250
    )
    report(
        f"Memory: growth over the second half {sizes[-1] - sizes[4]:.1f} MB",
        "flat, within 2 MB",
        sizes[-1] - sizes[4] < 2,
    )


in_demo_window("rtq4554", measure)
finish()
