"""Fill a template from resources/driver. `${name}` is a value, and `@if name`, `@else` and `@end` choose lines."""

from collections.abc import Mapping
from string import Template

import resources


def fill(name: str, values: Mapping[str, object]) -> str:
    kept = []
    conditions: list[bool] = []
    for line in (resources.FOLDER / "driver" / name).read_text(encoding="utf-8").splitlines(keepends=True):
        match line.split():
            case ["@if", condition]:
                conditions.append(bool(values[condition]))
            case ["@else"]:
                conditions[-1] = not conditions[-1]
            case ["@end"]:
                conditions.pop()
            case _ if all(conditions):
                kept.append(line)
    return Template("".join(kept)).substitute(values)
