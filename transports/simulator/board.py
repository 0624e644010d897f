"""A whole simulated board: a chip, its circuit and the bench, moving with a clock.

The bench is what is done to the board from outside: supplies, pins, temperature and defects. Its values are the inputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from msgspec import Struct, field

from devices.description.model import Chip
from devices.description.parts import parse_as, parse_part
from devices.physics.board import Board
from support.clock import Clock
from support.errors import BusError, InputError, quoted, suggestion
from transports.base import no_answer
from transports.simulator.controller import Controller
from transports.simulator.controls import DEFAULTS, INJECTED_CAUSES, SCENARIOS, Inputs, controls
from transports.simulator.converter import Converter
from transports.simulator.machine import Machine, MachineState
from transports.simulator.registers import MtpState, RegisterFile

_MACHINES: Mapping[str | None, type[Machine]] = {"controller": Controller, "converter": Converter, None: Machine}
_LONGEST_CATCH_UP_MS = 3000
"""A board that never settles, as in a restart loop, skips the rest of a longer pause."""
SWAP_TIME = 0.8
_BYPASSES = {"memory-crc": "bypass_crc", "self-test": "bypass_self_test"}


class BoardState(Struct):
    """Everything that changes, in the form that a simulator file holds."""

    parts: dict[str, str | int] = field(default_factory=dict)
    inputs: dict[str, float | str] = field(default_factory=dict)
    script: list[tuple[int, str, float | str]] = field(default_factory=list)
    """Coming changes of inputs, each with the milliseconds until it is due."""
    registers: dict[int, int] = field(default_factory=dict)
    mtp: MtpState = field(default_factory=MtpState)
    machine: MachineState = field(default_factory=MachineState)


@dataclass(frozen=True)
class Observation:
    """What eyes and a meter would find on the board."""

    phase: str
    output_voltage: float
    string_currents: tuple[float, ...]
    """Each fitted string's average current."""
    string_brightness: tuple[float, ...]
    """The same, as a fraction of full scale."""
    interrupt: bool | None
    causes: frozenset[str]
    """The fault conditions that are present, such as "vin-low", and those for which strings were turned off."""
    inputs: Inputs
    mtp_write_cycles: int
    nits: float


class SimulatedBoard:
    def __init__(self, chip: Chip, clock: Clock, state: BoardState | None = None) -> None:
        self.chip = chip
        self.clock = clock
        self.controls = controls(chip)
        self.load(state or BoardState(parts=Board.parse(chip.spec.demo).stored()), clock.now())
        if state is None:  # a fresh board has been on for a while
            self._run(_LONGEST_CATCH_UP_MS)

    def load(self, state: BoardState, time: float) -> None:
        """Take over a board as it was at `time`."""
        self.state = state
        self.time = min(time, self.clock.now())
        self.registers = RegisterFile(self.chip, state.registers, state.mtp)
        self.machine = _MACHINES[self.chip.spec.family](self.registers, state.machine)
        self.circuit = Board.parse({**self.chip.spec.demo, **state.parts})
        self._react()

    def _react(self) -> None:
        self.machine.configure(self.circuit, self.state.inputs)
        self.machine.step(0)
        self.machine.publish()
        self._settled = False

    def catch_up(self) -> None:
        """Run the board up to the clock's time, and make the script's changes on the way."""
        # The small addend keeps rounding from losing a millisecond.
        due_ms = int((self.clock.now() - self.time) * 1000 + 1e-3)
        self.time += due_ms / 1000
        script = self.state.script
        while due_ms > 0 or (script and script[0][0] <= 0):
            span = min(due_ms, script[0][0]) if script else due_ms
            self._run(span)
            due_ms -= span
            script[:] = [(wait - span, name, value) for wait, name, value in script]
            while script and script[0][0] <= 0:
                _, name, value = script.pop(0)
                self.state.inputs[name] = value
                self._react()

    def _run(self, milliseconds: int) -> None:
        machine = self.machine
        mtp = self.state.mtp
        if self._settled:
            return
        worn = self.chip.fields.get(str(self.state.inputs.get("mtp_worn", "")).upper())
        is_still = False
        for _ in range(min(milliseconds, _LONGEST_CATCH_UP_MS)):
            self.registers.tick(worn)
            if not is_still:  # the MTP's timers have no effect on the machine
                before = machine.signature()
                machine.step(1)
                is_still = machine.signature() == before
            if is_still and not (mtp.busy_ms or mtp.read_wait_ms):
                self._settled = True
                break
        machine.publish()

    # The bus side

    def acknowledges(self, address: int) -> bool:
        self.catch_up()
        trouble = self.state.inputs.get("bus")
        base = self.state.machine.address
        if trouble == "unplugged":
            raise BusError("The simulated adapter was unplugged.", "Set the bench's bus back to ok.")
        if trouble == "stuck-sda":
            return True
        listening = trouble != "no-answer" and self.machine.answers and not self.state.mtp.busy_ms
        return listening and base is not None and 0 <= address - base < self.chip.page_count

    def _register_at(self, address: int, register: int) -> int | None:
        """None while SDA is stuck low: the chip sees nothing, and the host sees only zeros."""
        if not self.acknowledges(address):
            raise no_answer(address)
        if self.state.inputs.get("bus") == "stuck-sda":
            return None
        # Each further I2C address is one more page of 256 registers.
        return (address - (self.state.machine.address or 0)) << 8 | register

    def read(self, address: int, register: int, length: int) -> bytes:
        target = self._register_at(address, register)
        if target is None:
            return bytes(length)
        word = self.registers.read(target)
        if target in self.chip.registers and word & self.chip.registers[target].read_clear_mask:
            self._react()
        data = word.to_bytes(self.chip.bus.register_bits // 8, self.chip.bus.byte_order)
        return data.ljust(length, b"\xff")[:length]  # past its register, the chip leaves SDA high

    def write(self, address: int, data: bytes) -> None:
        target = self._register_at(address, data[0] if data else 0)
        if target is None or len(data) - 1 != self.chip.bus.register_bits // 8:
            return
        inputs = self.state.inputs
        self.registers.write(target, int.from_bytes(data[1:], self.chip.bus.byte_order))
        if self.state.mtp.busy_ms and inputs.pop("mtp_power_loss", "off") == "on":
            half = self.state.mtp.busy_ms // 2  # the supply fails for 50 ms, halfway through the write
            self.state.script[:] = [(half, "vin", 0.0), (half + 50, "vin", inputs.get("vin", DEFAULTS["vin"]))]
        self._react()
        if inputs.get("bus") == "lost-ack":
            del inputs["bus"]
            raise no_answer(address)

    # The bench side

    def set(self, values: Mapping[str, object]) -> None:
        """Change inputs and board keys. All are checked before any takes effect."""
        inputs: dict[str, float | str] = {}
        parts: dict[str, float | str | None] = {}
        for typed_name, value in values.items():
            name = typed_name.strip().lower()
            if name in self.controls:
                spelled = value
                if isinstance(value, bool):
                    spelled = "on" if value else "off"
                inputs[name] = parse_as(name, self.controls[name], spelled)
            elif name in self.chip.spec.parts:
                parts[name] = parse_part(name, value)
            else:
                known = [*self.controls, *self.chip.spec.parts]
                raise InputError(
                    f"The {self.chip.name}'s bench has no input {quoted(name)}.",
                    suggestion(name, known) or f"It has {', '.join(known)}.",
                )
        self.fit(self.circuit.changed(parts))
        self.state.inputs.update(inputs)
        self._react()

    def fit(self, board: Board) -> None:
        """Swap the circuit. What `board` leaves out comes from the demo board."""
        circuit = Board.parse(self.chip.spec.demo).changed(board)
        self.catch_up()
        self.circuit = circuit
        self.state.parts = board.stored()
        self._react()

    def inject(self, fault: str) -> bool:
        """Raise a fault that has no modelled cause. False means that a bypass setting suppressed it."""
        injectable = {name: f.cause for name, f in self.chip.faults.items() if f.cause in INJECTED_CAUSES}
        name = self.chip.find(fault).name
        if name not in injectable:
            choices = f" Only these can be injected: {', '.join(injectable)}." if injectable else ""
            raise InputError(f"{name} cannot be injected.", f"Provoke its cause on the bench.{choices}")
        self.catch_up()
        # `means` names the present value of the setting with this role, and is empty if the chip has none.
        if self.machine.setup.means(_BYPASSES.get(injectable[name], "")) == "on":
            return False
        self.machine.latch(injectable[name])
        self._react()
        return True

    def play(self, scenario: str) -> None:
        if scenario not in SCENARIOS or not self.chip.spec.family:
            raise InputError(
                f"This board has no scenario {quoted(scenario)}.", f"The scenarios are {', '.join(SCENARIOS)}."
            )
        self.catch_up()
        for _, name, value in self.state.script:  # a scenario that is cut short still ends where it would
            self.state.inputs[name] = value
        self.state.script[:] = SCENARIOS[scenario].steps
        self.catch_up()

    def power_cycle(self) -> None:
        self.catch_up()
        self.machine.power_off()
        self._react()

    def repair(self) -> None:
        """Put every input back, and power-cycle, since some faults latch."""
        self.catch_up()
        self.state.inputs.clear()
        self.state.script.clear()
        self.power_cycle()

    def fit_new_board(self) -> None:
        """Swap in a sound, blank board of the same design. For `SWAP_TIME` the fixture is empty."""
        # The group "Inputs" is the bench's supplies and pins, which stay as they are.
        supplies = {name: value for name, value in self.state.inputs.items() if self.controls[name].group == "Inputs"}
        state = BoardState(parts=self.state.parts, inputs=supplies)
        if "bus" in self.controls:
            state.inputs["bus"] = "no-answer"
            state.script.append((round(SWAP_TIME * 1000), "bus", "ok"))
        self.load(state, self.clock.now())

    def observe(self) -> Observation:
        self.catch_up()
        machine = self.machine
        state = self.state.machine
        currents = tuple(machine.string_currents())
        full = machine.full_current() or 1.0
        return Observation(
            phase=state.phase,
            output_voltage=state.vout,
            string_currents=currents,
            string_brightness=tuple(current / full for current in currents),
            interrupt=machine.interrupt_asserted(),
            causes=frozenset(state.active | set(state.marked.values())),
            inputs={name: self._input(name) for name in self.controls},
            mtp_write_cycles=self.state.mtp.write_cycles,
            nits=machine.luminance(),
        )

    def _input(self, name: str) -> float | str:
        if name in self.machine.inputs:
            return self.machine.inputs[name]
        if choices := self.controls[name].choices:
            return choices[0]
        # All that is left is one string's own forward voltage or number of LEDs, which start as the board's.
        return self.circuit["led_vf" if name.endswith("_vf") else "leds_per_string"]
