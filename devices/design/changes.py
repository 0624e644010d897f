"""A change to a design: new board values and field codes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from devices.description.model import Codes
from devices.description.parts import OPEN, PARTS, part_text
from devices.physics.effective import Setup


@dataclass(frozen=True)
class DesignChange:
    parts: Mapping[str, float | str] = field(default_factory=dict)
    codes: Codes = field(default_factory=dict)

    def __or__(self, other: "DesignChange") -> "DesignChange":
        return DesignChange({**self.parts, **other.parts}, {**self.codes, **other.codes})

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.parts, *self.codes)

    def applied_to(self, setup: Setup) -> Setup:
        codes = {**setup.codes, **self.codes} if self.codes else setup.codes
        return Setup(setup.chip, codes, setup.board.changed(self.parts))

    def without_idle(self, setup: Setup) -> "DesignChange":
        """Leave out what `setup` has already."""
        return DesignChange(
            {key: value for key, value in self.parts.items() if setup.board.get(key) != value},
            {name: code for name, code in self.codes.items() if setup.codes.get(name) != code},
        )

    def reverses(self, earlier: "DesignChange", setup: Setup) -> bool:
        """Whether this takes back some of what `earlier` changed in `setup`."""
        for key in self.parts.keys() & earlier.parts.keys():
            start = setup.board.number(key)
            before = earlier.parts[key]
            after = self.parts[key]
            if start is None or isinstance(before, str) or isinstance(after, str):
                if after != before:
                    return True
            elif (after - before) * (before - start) < 0:
                return True
        return any(self.codes[name] != earlier.codes[name] for name in self.codes.keys() & earlier.codes.keys())

    def text(self, setup: Setup) -> str:
        """As an instruction in lower case, such as "raise r_fb1 to 715 kΩ"."""
        steps = []
        for key, value in self.parts.items():
            before = setup.board.number(key)
            verb = "set"
            is_selector = key in setup.chip.spec.straps and setup.chip.spec.straps[key].options
            if before is not None and not isinstance(value, str) and not is_selector and value != OPEN:
                verb = "raise" if value > before else "clamp" if key == "vin_load_dump" else "lower"
            steps.append(f"{verb} {key} to {'SEPIC' if value == 'sepic' else part_text(PARTS[key], value, 4)}")
        steps += [f"set {name} to {setup.chip.fields[name].text(code)}" for name, code in self.codes.items()]
        if len(steps) < 2:
            return "".join(steps)
        return f"{', '.join(steps[:-1])} and {steps[-1]}"
