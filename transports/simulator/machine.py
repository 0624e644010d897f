"""What the two families' state machines share: inputs, timers, strings and latching."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from msgspec import Struct, field

from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.dimming import Drive
from devices.physics.dimming_settings import dimming_of, pin_brightness
from devices.physics.effective import Setup
from transports.simulator import panel
from transports.simulator.controls import DEFAULTS, Inputs
from transports.simulator.registers import RegisterFile

SHORTED_LEDS = 4
"""How many LEDs the condition "short" takes out of a string: enough to pass every chip's highest threshold."""
DARK = Drive(0.0, (0.0,))


def toward(value: float, target: float, longest_step: float) -> float:
    return min(max(target, value - longest_step), value + longest_step)


class MachineState(Struct):
    phase: str = "off"
    age_ms: int = 0
    """The time in this phase. It counts only in `timed_phases`, so that a steady board can settle."""
    address: int | None = None
    active: set[str] = field(default_factory=set)
    """The causes that are present now."""
    timers: dict[str, int] = field(default_factory=dict)
    marked: dict[int, str] = field(default_factory=dict)
    """Strings that the chip has turned off, by index, with the cause."""
    vout: float = 0.0
    boost_code: float = 0.0
    """The code of the DAC that sets the output voltage. It is rounded only when it is published."""
    brightness: float = 0.0
    slope_from: float = 0.0
    slope_to: float = 0.0
    slope_ms: int = 0
    """The brightness ramp: its two ends, as fractions, and the time since it began."""


@dataclass(frozen=True)
class LedString:
    condition: str
    volts: float
    """Its drop at full current."""

    def drop(self, level: float) -> float:
        return circuit.string_drop(self.volts, level)


class Machine:
    """A chip with registers and nothing behind them, which is all that a descriptor without a family gives."""

    timed_phases: tuple[str, ...] = ()

    def __init__(self, registers: RegisterFile, state: MachineState) -> None:
        self.chip = registers.chip
        self.constants = self.chip.constants
        self.registers = registers
        self.state = state
        self.drive = DARK
        self.elapsed_ms = 0

    def configure(self, board: Board, inputs: Inputs) -> None:
        """Take in a change of the board, the bench or the settings."""
        self.board = board
        self.inputs = {**DEFAULTS, **inputs}
        self.setup = Setup(self.chip, self.chip.decode(self.registers.words), board)

    def number(self, name: str) -> float:
        return float(self.inputs[name])

    def is_on(self, name: str) -> bool:
        return self.inputs.get(name) == "on"

    @property
    def answers(self) -> bool:
        return self.state.phase != "off"

    def step(self, elapsed_ms: int) -> None:
        """Let one millisecond pass, or with 0 react to a change at once."""
        self.elapsed_ms = elapsed_ms
        if self.state.phase in self.timed_phases:
            self.state.age_ms += elapsed_ms
        self.run()

    def run(self) -> None:
        if not self.is_on("enable"):
            self.power_off()
        elif self.state.phase == "off":
            self.power_on("normal")

    def signature(self) -> Hashable:
        """Equal before and after a step only if further steps would change nothing."""
        state = self.state
        levels = state.vout, state.boost_code, state.brightness
        times = state.age_ms, state.slope_ms, tuple(state.timers.items())
        return state.phase, levels, times, len(state.marked), len(state.active)

    def enter(self, phase: str) -> None:
        if phase != self.state.phase:
            self.state.phase = phase
            self.state.age_ms = 0
            self.state.timers.clear()

    def lasted(self, seconds: float) -> bool:
        return self.state.age_ms >= round(seconds * 1000)

    def power_on(self, phase: str) -> None:
        self.registers.reload()
        self.state.active.clear()
        self.state.marked.clear()
        self.configure(self.board, self.inputs)
        bus = self.chip.spec.bus
        self.state.address = self.setup.address() or (bus.addresses[0] if bus else None)
        self.enter(phase)

    def power_off(self, phase: str = "off") -> None:
        self.registers.lose_power()
        self.state.active.clear()
        self.state.vout = 0.0
        self.drive = DARK
        self.enter(phase)

    def has_held(self, timer: str, present: bool, seconds: float) -> bool:
        """Whether a condition has been present for this long without a break."""
        if not present:
            self.state.timers.pop(timer, None)
            return False
        limit = round(seconds * 1000)
        self.state.timers[timer] = min(limit, self.state.timers.get(timer, 0) + self.elapsed_ms)
        return self.state.timers[timer] >= limit

    def sense(self, cause: str, trips: bool, releases: bool | None = None) -> None:
        """Track a cause, with hysteresis if `releases` is given, and keep its status bit set while it lasts.

        A cause is a fault condition, such as "overheat". Once tripped, it lasts until `releases` is true, or with None
        only while `trips` is.
        """
        if trips or (releases is False and cause in self.state.active):
            self.state.active.add(cause)
            self.latch(cause)
        else:
            self.state.active.discard(cause)

    def sense_temperature(self) -> None:
        limit = self.constants["shutdown_temperature"]
        die = self.number("temperature")
        self.sense("overheat", die >= limit, die <= limit - self.constants["shutdown_hysteresis"])

    def latch(self, cause: str) -> None:
        for name in self.chip.faults_caused_by(cause):
            self.registers.put(self.chip.fields.get(name), 1)

    def demands(self, reaction: str) -> bool:
        """Whether a present cause asks for this reaction."""
        active = self.state.active
        return bool(active) and any(f.cause in active and f.reaction == reaction for f in self.chip.faults.values())

    def publish(self) -> None:
        """Bring the read-out registers up to date."""

    def interrupt_asserted(self) -> bool | None:
        return None

    def full_current(self) -> float:
        return 0.0

    def string_currents(self) -> list[float]:
        return []

    def luminance(self) -> float:
        return 0.0


class BoardMachine(Machine):
    """A chip with LED strings on it."""

    def configure(self, board: Board, inputs: Inputs) -> None:
        super().configure(board, inputs)
        # Whether short pulses light a string follows here from its voltages, which the bench may have changed.
        self.dimming = replace(dimming_of(self.setup), dark_below=0.0)
        fitted = min(int(board.number("strings") or 0), self.chip.spec.outputs)
        self.strings = [self._string(number) for number in range(1, fitted + 1)]
        self.short_threshold = circuit.short_threshold(self.setup)
        self.headroom = circuit.headroom(self.setup)
        self.lowest_output = circuit.lowest_output(self.setup, self.number("vin"))
        self.highest_output = circuit.highest_output(self.setup, self.number("vin"))
        self.pin_brightness = pin_brightness(self.setup, self.number("pwm_duty"), self.number("dim_voltage"))

    def _string(self, number: int) -> LedString:
        condition = str(self.inputs.get(f"string{number}", "ok"))
        leds = float(self.inputs.get(f"string{number}_leds", self.board["leds_per_string"]))
        forward = float(self.inputs.get(f"string{number}_vf", self.board["led_vf"]))
        return LedString(condition, max(0, leds - (SHORTED_LEDS if condition == "short" else 0)) * forward)

    def string(self, index: int) -> LedString:
        """An output with no string fitted is tied to ground, with nothing to light."""
        return self.strings[index] if index < len(self.strings) else LedString("ground", float("inf"))

    def driven(self) -> list[int]:
        return [index for index in range(self.dimming.strings) if index not in self.state.marked]

    def needed_output(self, index: int) -> float:
        """The output voltage at which a string's sink would be in regulation."""
        string = self.string(index)
        return float("inf") if string.condition in ("open", "ground") else string.drop(self.drive.level) + self.headroom

    def sink_voltage(self, index: int) -> float:
        return max(0.0, self.state.vout - self.needed_output(index) + self.headroom)

    def full_current(self) -> float:
        return self.dimming.full_current or 0.0

    def string_currents(self) -> list[float]:
        """Each fitted string's average current."""
        currents = []
        for index, string in enumerate(self.strings):
            if string.condition == "ground":  # the sink is bypassed, so the string burns whenever the output is up
                share = float(self.state.vout > string.volts)
            else:
                conducts = index in self.driven() and self.sink_voltage(index) > circuit.LEAST_SINK
                share = self.drive.average if conducts else 0.0
            currents.append(share * self.full_current())
        return currents

    def luminance(self) -> float:
        return panel.luminance(sum(self.string_currents()), self.drive, self.dimming.frequency)
