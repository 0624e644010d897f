"""Settings that are changed for a while, as by a step or a sweep, and then put back."""

from backlit.bus.changes import Request
from backlit.bus.connection import Connection
from backlit.bus.gate import ChipChanged
from backlit.bus.judgement import dangers
from devices.description.model import Codes
from support.errors import BacklitError, BusError, ChipError
from support.interrupts import held_interrupts

_TRIES = 4
_PAUSE = 0.25


class Loan:
    """A chip that no longer holds what was written here is left alone, since it may be another."""

    def __init__(self, connection: Connection, original: Codes, purpose: str) -> None:
        """`purpose` is a noun for messages, such as "sweep"."""
        self._connection = connection
        self._original = original
        self._purpose = purpose
        self._held = dict(original)

    @property
    def held(self) -> Codes:
        """Those of the borrowed settings whose present codes are known."""
        return self._held

    def write(self, codes: Codes) -> None:
        with held_interrupts():  # or it would not be known what the chip holds
            self._write(codes)

    def _write(self, codes: Codes) -> None:
        connection = self._connection
        # Putting back what the chip held must not be refused as dangerous.
        accepted = dangers(connection.chip, self._original)
        try:
            connection.write(Request(codes, only_changes=True, expected=dict(self._held), accepted=accepted))
        except ChipChanged:
            names = " or ".join(self._original)
            raise ChipError(
                f"{names} changed during the {self._purpose}, so it ended and nothing was put back.",
                "Look at the brightness, and for a reset or another master.",
            ) from None
        except BacklitError:
            for name in codes:  # the chip may hold either value now
                self._held.pop(name, None)
            raise
        self._held.update(codes)

    def give_back(self) -> None:
        """It outlasts Ctrl-C and a short silence of the bus. Once it has succeeded, it does nothing."""
        with held_interrupts():
            for tries_left in reversed(range(_TRIES)):
                try:
                    self._write_original()
                    return
                except BusError as error:
                    if not tries_left:
                        raise self._left_changed(error) from None
                    self._connection.clock.sleep(_PAUSE)

    def _write_original(self) -> None:
        if self._held == self._original:
            return
        connection = self._connection
        chip = connection.chip
        present = chip.settings_in(connection.read(chip.registers_of(chip.fields[name] for name in self._original)))
        if self._original.items() <= present.items():  # as after a reset
            self._held = dict(self._original)
        else:
            self.write(self._original)

    def _left_changed(self, error: BusError) -> BusError:
        fields = self._connection.chip.fields
        before = ", ".join(f"{name} = {fields[name].text(code)}" for name, code in self._original.items())
        cause = f"{error.cause} What the {self._purpose} changed could not be put back."
        return BusError(cause, f"Once the chip answers, set {before}.")
