"""How a command declares its arguments, and how a command line is read against them."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar

from support.errors import InputError, quoted, suggestion

Command = TypeVar("Command", bound=Callable[..., int | None])
HELP_FLAGS = ("-h", "--help")


class Argument(NamedTuple):
    """The parameters of `ArgumentParser.add_argument`."""

    names: tuple[str, ...]
    settings: dict[str, Any]

    @property
    def takes_a_value(self) -> bool:
        return self.settings.get("action") != "store_true"


def argument(*names: str, **settings: Any) -> Argument:
    return Argument(names, settings)


def flag(*names: str, **settings: Any) -> Argument:
    return Argument(names, {"action": "store_true", **settings})


ARGUMENTS: dict[Callable[..., int | None], tuple[Argument, ...]] = {}


def takes(*arguments: Argument) -> Callable[[Command], Command]:
    """Declare a command. It is called with each argument by name, and returns its exit status or None for 0."""

    def declare(command: Command) -> Command:
        ARGUMENTS[command] = arguments
        return command

    return declare


class Parser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str | None, arguments: Sequence[Argument]) -> None:
        super().__init__(name, description=description, allow_abbrev=False, formatter_class=_formatter)
        self._options = {name: one for one in arguments for name in one.names if name.startswith("-")}
        self._options |= dict.fromkeys(HELP_FLAGS, flag())
        self._passes_on = any(one.settings.get("nargs") == argparse.REMAINDER for one in arguments)
        for one in arguments:
            self.add_argument(*one.names, **one.settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}.", f"See `{self.prog} --help`.")

    def read(self, words: Sequence[str]) -> dict[str, Any]:
        """Options may stand between arguments and a value may begin with a dash, which argparse alone refuses."""
        options: list[str] = []
        others: list[str] = []
        remaining = list(words)
        while remaining:
            word = remaining.pop(0)
            if word == "--":
                break
            if word.startswith("-") and word != "-":
                options.append(self._whole_option(word, remaining))
                continue
            others.append(word)
            if self._passes_on:
                break
        others += remaining
        if self._passes_on and others:
            values = vars(self.parse_args([*options, "--", others[0]]))
            # An argument with nargs="..." must be named `arguments` and follow exactly one positional. It gets the rest
            # unparsed.
            return values | {"arguments": others[1:]}
        return vars(self.parse_args([*options, "--", *others] if others else options))

    def _whole_option(self, word: str, remaining: list[str]) -> str:
        """One option with its value attached. What else the word holds goes back to `remaining`."""
        if word.startswith("--"):
            name, _, value = word.partition("=")
            has_value = "=" in word
        else:
            name = word[:2]
            value = word[2:]
            has_value = bool(value)
        if name not in self._options:
            hint = suggestion(name, [known for known in self._options if known.startswith("--")])
            raise InputError(f"No such option: {quoted(name)}.", f"{hint} See `{self.prog} --help`.".strip())
        if self._options[name].takes_a_value:
            if not (has_value or remaining):
                self.error(f"the option {name} needs a value")
            return f"{name}={value if has_value else remaining.pop(0)}"
        if has_value and not word.startswith("--"):  # as in -yd rtq4554
            remaining.insert(0, f"-{value}")
            return name
        return word


def _formatter(prog: str) -> argparse.HelpFormatter:
    """With a fixed width, argparse does not load shutil to ask the terminal."""
    return argparse.HelpFormatter(prog, max_help_position=28, width=100)
