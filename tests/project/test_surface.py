"""What programs may rely on. released_surface.txt only ever gains lines: losing one breaks somebody's script."""

import dataclasses
import inspect
from pathlib import Path

import backlit as api
from cli.app import COMMANDS, TOP_OPTIONS, load_command
from cli.parsing import ARGUMENTS
from tests.rig.bench import EXAMPLES

RELEASED = Path(__file__).with_name("released_surface.txt").read_text(encoding="utf-8").splitlines()
CHIP = "-d rtq4554 -b sim:board.json"
JSON_COMMANDS = [
    "chips",
    "chips rtq4554",
    "buses",
    "doctor",
    f"scan {CHIP}",
    f"get SLOPE_SEL {CHIP}",
    f"set SLOPE_SEL=1ms {CHIP}",
    f"dump {CHIP}",
    f"save saved.toml {CHIP}",
    f"diff defaults {CHIP}",
    f"apply boost.toml {CHIP}",
    f"mtp read {CHIP}",
    f"mtp program boost.toml --yes {CHIP}",
    f"mtp verify boost.toml {CHIP}",
    f"bench string2=open {CHIP}",
    f"faults --clear {CHIP}",
    f"watch --count 2 {CHIP}",
    "preview boost.toml",
    "design boost.toml",
    "suggest --strings 4 --leds 9 --vf 3.1V --current 90mA --vin-min 9V --vin-max 16V -d rtq4554",
    f"doctor {CHIP}",
    "decode capture.txt -d rtq4554",
]


def released(kind):
    lines = {line for line in RELEASED if line.startswith(f"{kind} ")}
    assert lines
    return lines


def flags():
    declared = {"backlit": TOP_OPTIONS} | {name: ARGUMENTS[load_command(name)] for name in COMMANDS}
    for command, arguments in declared.items():
        yield f"flag {command}"
        for one in arguments:
            for name in one.names:
                if name.startswith("-"):
                    yield f"flag {command} {name}{' VALUE' if one.takes_a_value else ''}"


def parameters(owner, function):
    yield f"api {owner}"
    for index, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind is parameter.KEYWORD_ONLY else f" at {index}"
        yield f"api {owner}({parameter.name}{place})"
        if parameter.default is not parameter.empty:
            yield f"api {owner}({parameter.name} optional)"


def api_names():
    for name in api.__all__:
        item = getattr(api, name)
        yield f"api {name}"
        if inspect.isfunction(item) or dataclasses.is_dataclass(item):
            yield from parameters(name, item)
        if not inspect.isclass(item):
            continue
        yield from (f"api {name} is a {base.__name__}" for base in item.__mro__[1:] if base.__name__ in api.__all__)
        for member in set(dir(item)) - set(dir(Exception)):
            if inspect.isfunction(getattr(item, member)) and not member.startswith("_"):
                yield from parameters(f"{name}.{member}", getattr(item, member))
            elif not member.startswith("_"):
                yield f"api {name}.{member}"


def keys(value, path):
    yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            is_a_name = key.startswith("0x") or key.isupper()
            yield from keys(inner, f"{path}/{'*' if is_a_name else key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}/*")


def json_keys(backlit):
    Path("boost.toml").write_bytes((EXAMPLES / "rtq4554-boost.toml").read_bytes())
    Path("capture.txt").write_text("i2cset -y 1 0x2c 0x40 0x0091 w\ni2cset -y 1 0x2c 0x54 0x0001 w\n")
    for command in JSON_COMMANDS:
        name = " ".join(command.split()[: 2 if command.startswith("mtp") else 1])
        yield from keys(backlit(f"{command} --json").json, f"json {name} ")


def test_no_command_or_flag_has_gone():
    assert released("flag") - set(flags()) == set()


def test_no_name_or_parameter_of_the_api_has_gone():
    assert released("api") - set(api_names()) == set()


def test_no_json_key_has_gone(backlit):
    assert released("json") - {key.strip() for key in json_keys(backlit)} == set()


def test_a_released_transport_need_define_nothing_new():
    assert api.Transport.__abstractmethods__ == {"read", "write"}
