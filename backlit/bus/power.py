"""Switch a chip off and on, through its EN pin or by the user's commands, and see whether it followed.

Nothing here writes a register. A switch is believed only as far as the bus shows its effect.
"""

from typing import Literal, NamedTuple

from backlit.bus.fragile import FragilePart, refuse_fragile_part
from backlit.bus.identity import DeadBus, WrongPart, identify
from backlit.bus.link import Link
from backlit.bus.scanning import answers
from devices.description.catalog import chips_that_clear_on_read
from devices.description.model import Chip
from support.clock import Clock
from support.errors import BacklitError, BusError, ChipError, InputError, NoAnswer, quoted
from support.interrupts import held_interrupts
from transports.base import AddressInUse, StuckLine, Transport

Action = Literal["on", "off", "cycle"]
_ACTIONS: dict[str, Action] = {"on": "on", "off": "off", "cycle": "cycle"}
_LEAST_OFF_TIME = 0.5
_DISCHARGE_MARGIN = 1.25
_START_TIME = 0.25
_LOOK_INTERVAL = 0.1
_PIN_PATIENCE = 2.0
_SUPPLY_PATIENCE = 10.0
"""Seconds for the chip to follow a switch. A supply has to empty the board's capacitors first."""


class NotSwitched(ChipError):
    """The switch was worked, but the bus does not show that the chip followed it."""


class _KeptAnswering(NotSwitched):
    """The chip was never silent."""


class PowerCommands(NamedTuple):
    """Shell commands for a bench supply or a relay."""

    off: str
    on: str


class Switched(NamedTuple):
    """What the bus showed. For a chip with no bus, the two facts are None."""

    message: str
    answers: bool | None = None
    answered_before: bool | None = None
    doubt: str = ""
    """Why this does not show that the switch works. It is a part of the message."""


def parse_action(word: str) -> Action:
    if str(word).lower() not in _ACTIONS:
        raise InputError(f"The chip cannot be switched {quoted(word)}.", "Use on, off or cycle.")
    return _ACTIONS[word.lower()]


def parse_commands(off: str | None, on: str | None) -> PowerCommands | None:
    """None if neither is given."""
    if not all(isinstance(command, str | None) for command in (off, on)):
        raise InputError("A power command is one line of text.", "Write it as you would in a shell.")
    commands = PowerCommands((off or "").strip(), (on or "").strip())
    if any(commands) and not all(commands):
        missing = "on" if commands.off else "off"
        raise InputError(f"The {missing} command is missing.", "Give both an off and an on command, or neither.")
    return commands if any(commands) else None


def describe_cycle(commands: PowerCommands | None) -> str:
    """For a question that the user is asked first."""
    if commands is None:
        return "Backlit holds EN low past the chip's discharge, and raises it again."
    return f"Backlit runs these two commands:\n{commands.off}\n{commands.on}"


def can_switch(transport: Transport, commands: PowerCommands | None) -> bool:
    return commands is not None or transport.controls_enable


def check_switchable(transport: Transport, commands: PowerCommands | None) -> None:
    if not can_switch(transport, commands):
        raise InputError(
            "This bus does not control the EN pin, so it cannot switch the chip.",
            "On a USB adapter, wire a spare pin to EN and add ?en=AD4 (FTDI) or ?en=GP0 (MCP2221A) to its URL. "
            "Or give commands for the board's supply, with --off and --on.",
        )


def off_time(chip: Chip) -> float:
    """Longer than the chip takes to discharge its output, on any setting."""
    times = [chip.constants.get("discharge", 0.0)]
    if field := chip.role("discharge"):
        times += [field.value(code) or 0.0 for code in field.codes or [field.maximum]]
    return max(_LEAST_OFF_TIME, _DISCHARGE_MARGIN * max(times))


class PowerSwitch:
    """Use it in a turn. It works the commands if there are any, and otherwise the adapter's EN pin."""

    def __init__(
        self, transport: Transport, chip: Chip, address: int | None, clock: Clock, commands: PowerCommands | None = None
    ) -> None:
        """With no address, the chip is looked for at all of its documented ones."""
        check_switchable(transport, commands)
        self._transport = transport
        self._chip = chip
        self._clock = clock
        self._commands = commands
        documented = chip.spec.bus.addresses if chip.spec.bus else ()
        self._addresses = documented if address is None else (address,)
        self._other_part: ChipError | None = None
        """Why what answered last is not the chip, if it is not."""
        self._patience = _SUPPLY_PATIENCE if commands else _PIN_PATIENCE
        self._when_off = "after the off command" if commands else "with EN low"
        self._when_on = "after the on command" if commands else "with EN high"

    def carry_out(self, action: Action) -> Switched:
        name = self._chip.name
        if not self._addresses:
            return Switched(self._carry_out_unseen(action))
        # This look comes first, so that nothing is switched through a link that fails or under a kernel driver.
        was_answering = self._is_answering()
        if action == "on":
            self._switch(on=True)
            self._wait_for_answer()
            return Switched(f"The {name} answers {self._when_on}.", True, was_answering)
        doubt = "" if was_answering else "The chip did not answer before either, so nothing shows that it went off."
        if action == "cycle":
            self._cycle()
            seen = f"The {name} was silent {self._when_off}. It answers {self._when_on}. {doubt}"
            return Switched(seen.strip(), True, was_answering, doubt)
        self._switch_off()
        if doubt:  # someone may be about to touch the board
            raise NotSwitched(f"The switch was worked. {doubt}", "Measure the board, and check the bus and address.")
        return Switched(f"The {name} does not answer {self._when_off}.", False, True)

    def _carry_out_unseen(self, action: Action) -> str:
        if action != "on":
            self._switch(on=False)
            self._clock.sleep(off_time(self._chip))
        if action != "off":
            self._switch(on=True)
        return f"The switch was worked. The {self._chip.name} has no bus, so nothing shows whether it followed."

    def _cycle(self) -> None:
        """Whatever goes wrong while the chip is off, it is switched on again."""
        with held_interrupts():
            try:
                self._switch_off()
            except BacklitError as error:
                self._switch_back_on(earlier_trouble=error.cause)
                if isinstance(error, _KeptAnswering):
                    self._check_not_swapped(error)
                raise
            self._switch_back_on()
        self._wait_for_answer()

    def _check_not_swapped(self, error: NotSwitched) -> None:
        self._clock.sleep(off_time(self._chip))
        if not self._is_answering():
            cause = f"{error.cause} It is silent {self._when_on}, so the board may be off now."
            raise NotSwitched(cause, "Check whether off and on are the wrong way round.") from None

    def _switch_back_on(self, earlier_trouble: str = "") -> None:
        try:
            self._switch(on=True)
        except BacklitError as error:
            cause = f"{earlier_trouble} {error.cause} The board may be off."
            raise NotSwitched(cause.lstrip(), error.next_step) from None

    def _switch(self, on: bool) -> None:
        if self._commands is None:
            self._transport.set_enable(on)
            return
        from support.user_commands import run_user_command  # every command loads this file, and few need subprocess

        run_user_command(self._commands.on if on else self._commands.off, f"The {'on' if on else 'off'} command")

    def _switch_off(self) -> None:
        """The chip must be silent at both ends of the off time, since one missed answer may be a bad contact."""
        self._switch(on=False)
        deadline = self._clock.now() + self._patience
        while self._clock.now() < deadline:
            if self._is_answering():
                self._clock.sleep(_LOOK_INTERVAL)
                continue
            self._clock.sleep(off_time(self._chip))
            if not self._is_answering():
                return
        next_step = "Check that the adapter's pin is wired to EN."
        if self._commands:
            next_step = "Check that it cuts the supply of the chip's logic, and that nothing else feeds the chip."
        raise _KeptAnswering(f"The chip kept answering {self._when_off}.", next_step)

    def _wait_for_answer(self) -> None:
        deadline = self._clock.now() + self._patience
        while not self._is_answering():
            if self._clock.now() >= deadline:
                raise NotSwitched(
                    f"The chip does not answer {self._when_on}.", "Check the board's supply, EN, and the bus's wiring."
                )
            self._clock.sleep(_LOOK_INTERVAL)
        if self._other_part:
            cause = f"Something answers {self._when_on}, but it may not be the chip. {self._other_part.cause}"
            raise NotSwitched(cause, "Check the chip and the address.")
        self._clock.sleep(_START_TIME)

    def _is_answering(self) -> bool:
        try:
            return any(map(self._answers_at, self._addresses))
        except StuckLine:  # the pull-ups may hang on the rail that is off
            return False
        except BusError as error:
            if isinstance(error, AddressInUse):
                raise
            cause = f"The link itself failed, so it is not known whether the chip answers. {error.cause}"
            raise NotSwitched(cause, "Switch only the display's supply, and keep the link's on.") from None

    def _answers_at(self, address: int) -> bool:
        """Where SDA has lost its pull-up, some adapters see an acknowledge for everything, and read zeros."""
        if not answers(self._transport, [self._chip], address, chips_that_clear_on_read()):
            return False
        self._other_part = None
        link = Link(self._transport, self._chip, address, self._clock)
        try:
            refuse_fragile_part(link)
            identify(link)
        except (NoAnswer, DeadBus):
            return False
        except (WrongPart, FragilePart) as error:
            self._other_part = error
        return True
