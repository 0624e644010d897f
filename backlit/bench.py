"""The simulated bench, as scripts see it."""

from dataclasses import dataclass

from devices.description.values import Value
from transports.simulator.board import SWAP_TIME
from transports.simulator.transport import SimulatorTransport


@dataclass(frozen=True)
class Measurement:
    """What instruments would show on the simulated board, in SI base units."""

    output_voltage: float
    string_currents: tuple[float, ...]
    interrupt: bool | None
    """Whether the interrupt pin is pulled low, or None if the chip has none."""
    mtp_write_cycles: int
    nits: float = 0.0
    """What a meter would read on the simulated panel."""


class Bench:
    """Controls of a simulated board. Get one from `Device.bench`."""

    def __init__(self, simulator: SimulatorTransport) -> None:
        self._simulator = simulator

    def set(self, **inputs: Value) -> None:
        """Change inputs or board values, such as `vin="45 V"`, `string2="open"` or `r_iset="30k"`."""
        with self._simulator.changing() as board:
            board.set(inputs)

    def inject(self, fault: str) -> bool:
        """Raise a fault that nothing on the bench can cause, named by its field, such as "MTP_CRC_STAT".

        Returns False if a bypass setting suppressed it.
        """
        with self._simulator.changing() as board:
            return board.inject(fault)

    def play(self, scenario: str) -> None:
        """Start "cold-crank", "load-dump", "open-string", "grounded-string" or "overheating"."""
        with self._simulator.changing() as board:
            board.play(scenario)

    def power_cycle(self) -> None:
        with self._simulator.changing() as board:
            board.power_cycle()

    def repair(self) -> None:
        """Put every input back to normal, and power-cycle."""
        with self._simulator.changing() as board:
            board.repair()

    def fit_new_board(self) -> None:
        """Swap in a sound board with a blank MTP, and wait until it answers."""
        with self._simulator.changing() as board:
            board.fit_new_board()
        # Only now is the change saved, so that other processes on this simulator's file see the fixture empty.
        board.clock.sleep(SWAP_TIME)

    def measure(self) -> Measurement:
        seen = self._simulator.current().observe()
        return Measurement(seen.output_voltage, seen.string_currents, seen.interrupt, seen.mtp_write_cycles, seen.nits)
