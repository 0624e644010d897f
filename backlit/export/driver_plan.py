"""What a generated driver writes, checks and watches, worked out from the descriptor and the profile."""

from typing import NamedTuple

from backlit.bus.changes import write_steps
from backlit.bus.identity import identity_registers
from backlit.health.brightness_findings import brightness_control
from devices.description.model import Chip, Codes, Field, Register
from devices.physics.effective import Setup
from support.errors import InputError

_MOST_FAULTS = 64
_NOT_READY = ("disabled", "power-up", "load", "discharge", "off")
"""States in which the registers are about to be loaded or lost."""


class Setting(NamedTuple):
    """One register. Where the driver sets the brightness, those bits are zero here."""

    register: Register
    written: int
    mask: int
    expected: int
    codes: Codes
    """The settings that it writes and checks."""

    @property
    def shows_a_reset(self) -> bool:
        return any(self.codes.get(field.name, field.reset) != field.reset for field in self.register.settings)


class Probe(NamedTuple):
    """A register that shows whether the chip is there. Under the mask, it is wrong above `highest` or if `refused`."""

    register: Register
    mask: int
    refused: list[int]
    highest: int | None = None
    required: int | None = None


class DriverPlan:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.chip = chip = setup.chip
        chip.check_has_bus()
        if not chip.settings:
            raise InputError(f"The {chip.name} has no settings for a driver to write.", "Add them to its descriptor.")
        if len(chip.fault_fields) > _MOST_FAULTS:
            raise InputError(f"A driver can report {_MOST_FAULTS} faults at most.", "Name fewer in the descriptor.")
        control = brightness_control(setup)
        self.brightness = control.field if control else None
        """The field that the driver sets, unless the brightness follows a pin."""
        self.settings = self._settings()
        self.probe = _probe(chip)

    def _setting(self, register: Register, to_write: Codes, to_check: Codes) -> Setting:
        set_later = {self.brightness.name: 0} if self.brightness else {}
        codes = {**to_check, **set_later}
        fields = [field for field in register.settings if field.name in to_check]
        return Setting(
            register,
            written=register.word_to_write(0, {**to_write, **set_later}),
            mask=sum(field.mask for field in fields),
            expected=sum(field.insert(0, codes[field.name]) for field in fields),
            codes={field.name: codes[field.name] for field in fields if field.name not in set_later},
        )

    def _settings(self) -> list[Setting]:
        """As for an edit, the brightness goes before its source, since a restored chip must not flash."""
        chip = self.chip
        so_far = dict(chip.defaults)
        settings: list[Setting] = []
        for register, step in write_steps(chip, self.setup.codes, chip.defaults, is_edit=True):
            so_far |= step
            # A dangerous setting has a second write of its own, and only that one can check the whole register.
            is_second_write = any(setting.register is register for setting in settings)
            settings.append(self._setting(register, to_write=so_far, to_check=so_far if is_second_write else step))
        return settings

    def last_write_of(self, field: Field) -> int:
        """Its index in `settings`."""
        return max(index for index, setting in enumerate(self.settings) if setting.register.address == field.address)

    @property
    def fault_registers(self) -> list[Setting]:
        """Each with the settings that must be written along with a clear bit."""
        return [self._setting(one, self.setup.codes, {}) for one in self.chip.registers_of(self.chip.fault_fields)]

    @property
    def witness(self) -> int:
        """The index of the setting that best shows a reset. It is read last, so that one during a call is noticed."""
        source = self.chip.role("brightness_source")
        brightness_address = self.brightness.address if self.brightness else None

        def merit(index: int) -> int:
            setting = self.settings[index]
            if setting.register.address == brightness_address:
                return 1  # setting the brightness writes this register, which hides a reset
            if source and setting.codes.get(source.name, source.reset) != source.reset:
                return 3  # without it the brightness has no effect
            return 2 if setting.shows_a_reset else 0

        return max(range(len(self.settings)), key=merit)

    @property
    def quartering_fault(self) -> Field | None:
        """The fault under which the chip shows a quarter of its current setting."""
        names = [name for name in self.chip.faults_caused_by("iset-short") if name in self.chip.fields]
        current = self.chip.role("current")
        return self.chip.fields[names[0]] if names and current and current.is_setting else None

    @property
    def faults_that_need_a_cycle(self) -> list[str]:
        chip = self.chip
        retries_strings = "string_retry" in chip.constants
        reactions = ("latch",) if retries_strings else ("latch", "string-off")
        return [field.name for field in chip.fault_fields if chip.faults[field.name].reaction in reactions]

    def state_words(self, means: str) -> list[int]:
        """The state field's bits in each state that has this meaning."""
        state = self.chip.role("state")
        if state is None or self.probe is None or self.probe.register.address != state.address:
            return []
        return [state.insert(0, code.read) for code in state.codes.values() if code.means == means]


def _probe(chip: Chip) -> Probe | None:
    """The state is best: it also reads zero while MTP is being read, which the driver need then never look at."""
    state = chip.role("state")
    if state and state.codes and chip.register_of(state) in chip.harmless_registers:
        ready = [code.read for code in state.codes.values() if code.means not in _NOT_READY]
        if ready and 0 not in ready and state.maximum not in ready:
            refused = [code for code in range(max(ready)) if code not in ready]
            in_place = [state.insert(0, code) for code in refused]
            return Probe(chip.register_of(state), state.mask, in_place, highest=state.insert(0, max(ready)))
    for register in identity_registers(chip):
        check = chip.spec.identity.get(register.name)
        if check and check.value not in (0, check.mask):
            return Probe(register, check.mask, [], required=check.value)
        is_constant = not (register.live or register.mask_of("rw", "status", "command"))
        if is_constant and register.reset not in (0, register.all_ones):
            return Probe(register, register.all_ones, [0, register.all_ones])
    return None
