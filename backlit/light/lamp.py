"""Take over a lit chip's brightness for a while, watch that nothing else changes, and give it back."""

from collections.abc import Iterable
from dataclasses import replace

from backlit.bus.changes import differences
from backlit.bus.connection import Connection
from backlit.bus.judgement import Refused, judge_profile
from backlit.bus.loan import Loan
from backlit.health.history import state_meaning
from backlit.light.control import control_of
from backlit.light.response import Response
from backlit.light.spec import LightSpec
from devices.description.model import Words
from devices.physics.dimming_settings import pin_input
from devices.physics.effective import Setup
from support.errors import ChipError, InputError
from support.units import format_quantity


class Disturbed(ChipError):
    """The chip has a fault, or is no longer as it was, so its light says nothing of the brightness."""


class Lamp:
    """Every method uses the bus."""

    def __init__(self, connection: Connection, purpose: str, *, without_slope: bool = False) -> None:
        """`purpose` is a noun for messages, such as "sweep"."""
        self.connection = connection
        self._chip = chip = connection.chip
        self._faults_seen: list[str] = []
        words = connection.read_all()
        self._contact = connection.contact
        self._settings = chip.settings_in(words)
        if trouble := self._trouble(words):
            raise InputError(f"{trouble} No {purpose} was made.", "Light the panel, and clear its faults, first.")
        self._check_full_brightness_is_safe(purpose)
        setup = Setup(chip, chip.decode(words), connection.fitted_board)
        source = chip.role("brightness_source")
        self._takeover = {}
        if source and setup.means("dimming_mode") != "direct":
            self._takeover[source.name] = source.code_that_means("register") or 0
        slope = chip.role("slope_time")
        if without_slope and slope and slope.is_setting:
            self._takeover[slope.name] = min(slope.codes or [0], key=lambda code: slope.value(code) or 0)
        self.setup = replace(setup, codes={**setup.codes, **self._takeover})
        self.control = control_of(self.setup, LightSpec.counts)
        self.response = Response(self.setup, self.control, None)
        borrowed = [self.control.field.name, *self._takeover] if self.control.field else []
        self._loan = Loan(connection, {name: self._settings[name] for name in borrowed}, purpose)
        self._bench_inputs: dict[str, float | str] = {}
        """What the simulated bench had on the dimming pin."""

    def _check_full_brightness_is_safe(self, purpose: str) -> None:
        concerns = judge_profile(self._chip, self._settings, self.connection.board_to_protect())
        harms = [concern for concern in concerns if concern.forbids]
        if harms and not self.connection.allow.risk:
            raise Refused(harms, f"A {purpose} goes up to full brightness, so none was made.")

    @property
    def can_set_brightness(self) -> bool:
        """Backlit has no PWM of its own for a real chip's pin."""
        return bool(self.control.field or self.connection.simulator)

    def pin_request(self, level: int) -> str:
        """What a person must set, where Backlit cannot."""
        value, unit = pin_input(self.setup, level / self.control.top)
        return f"Set the {self.control.name} to {format_quantity(value, unit)}."

    def set_level(self, level: int) -> None:
        if self.control.field:
            self._loan.write({self.control.field.name: level, **self._takeover})
        elif simulator := self.connection.simulator:
            value, unit = pin_input(self.setup, level / self.control.top)
            name = "dim_voltage" if unit == "V" else "pwm_duty"
            with simulator.changing() as board:
                self._bench_inputs.setdefault(name, board.observe().inputs[name])
                board.set({name: value})

    def notice_faults(self, names: Iterable[str]) -> None:
        """For faults that someone else's reads have cleared."""
        self._faults_seen += names

    def check(self) -> None:
        """Raises Disturbed."""
        words = self.connection.read_all()
        changes = differences(self._chip, {**self._settings, **self._loan.held}, self._chip.settings_in(words))
        if trouble := self._trouble(words):
            raise Disturbed(trouble, "See `backlit faults`, or the Dashboard.")
        if changes:
            cause = f"Settings changed with no write from here ({'; '.join(map(str, changes))})."
            raise Disturbed(cause, "Look for a reset or another master.")
        if self.connection.contact != self._contact:
            raise Disturbed("The chip was out of contact, so it may be another board.", "Check the wiring.")

    def _trouble(self, words: Words) -> str:
        chip = self._chip
        names = dict.fromkeys([*chip.faults_in(words), *self.connection.link.consumed_faults, *self._faults_seen])
        faults = [f"{name} ({chip.faults[name].title})" for name in names if chip.faults[name].severity != "note"]
        if faults:
            return f"The chip reports a fault: {', '.join(faults)}."
        state = chip.state_in(words)
        if state and state_meaning(chip, state) != "normal" and chip.spec.family:
            return f"The chip is in {state}, so its outputs are off."
        start = chip.role("start")
        is_held = start and start.means(start.extract(words[start.address])) == "hold"
        return f"{start.name} holds the chip off." if start and is_held else ""

    def give_back(self) -> None:
        if self._bench_inputs and (simulator := self.connection.simulator):
            with simulator.changing() as board:
                board.set(self._bench_inputs)
            self._bench_inputs = {}
        self._loan.give_back()
