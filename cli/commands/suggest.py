"""suggest: from requirements to a chip and a whole design."""

from pathlib import Path
from typing import Any

from backlit.export.parts import save_parts_list
from backlit.profiles.profile import Profile, read_profile, save_profile
from cli import options as opt
from cli.commands.planning import PARTS_FILE, derating_json, print_check, print_derating
from cli.output import fields_json, findings_json, print_findings, print_json, table, warn
from cli.parsing import argument, takes
from devices.description.catalog import all_chips
from devices.description.model import Chip
from devices.description.parts import PARTS, parse_as, parse_part, part_text
from devices.design.check import check_design
from devices.design.parts_list import SCOPE, parts_list
from devices.design.series import RESISTOR_SERIES
from devices.design.suggest.outcome import Design, Refusal
from devices.design.suggest.pair import pair_text, two_chips
from devices.design.suggest.relax import relaxations
from devices.design.suggest.requirements import REQUIREMENTS, SWITCHING, Requirements, leds_for
from devices.design.suggest.search import suggest as suggest_for
from devices.physics.board import Board
from support.errors import InputError


@takes(
    argument("--strings", metavar="N", required=True, help="How many LED strings there are."),
    argument("--leds", dest="leds_per_string", metavar="N", help="How many LEDs a string has."),
    argument("--vf", dest="led_vf", metavar="VOLTS", help="One LED's forward voltage, such as 3.1V."),
    argument("--string-voltage", metavar="VOLTS", help="A whole string's, in place of --vf: 30V, or 27V..33V."),
    argument("--current", metavar="AMPS", required=True, help="The current in a string, such as 90mA."),
    argument("--vin-min", metavar="VOLTS", required=True, help="The lowest steady supply."),
    argument("--vin-max", metavar="VOLTS", required=True, help="The highest steady supply."),
    argument("--crank", metavar="VOLTS", help="The lowest supply of a cold crank, through which the panel stays lit."),
    argument("--load-dump", metavar="VOLTS", help="The peak of a load dump."),
    argument("--switching", metavar="HERTZ", help="The wanted switching frequency, such as 2.2MHz."),
    opt.DEVICE,
    argument("-o", "--output", metavar="PROFILE", type=Path, help="Write the design as a profile."),
    PARTS_FILE,
    argument("--series", type=str.upper, choices=RESISTOR_SERIES, default="E96", help="The resistors' series."),
    argument("--fix", metavar="KEY=VALUE", action="append", help="A board value that stays, such as ambient=105."),
    argument("--keep", metavar="PROFILE", type=Path, help="A profile whose board values all stay."),
    opt.JSON,
)
def suggest(
    target: opt.Target,
    output: Path | None,
    parts: Path | None,
    series: str,
    fix: list[str] | None,
    keep: Path | None,
    as_json: bool,
    string_voltage: str | None,
    crank: str | None,
    load_dump: str | None,
    switching: str | None,
    # The options whose `dest` are the keys of REQUIREMENTS.
    **typed: str | None,
) -> int:
    """Find the chips that can drive a panel, or a whole design for one of them."""
    opt.check_output(parts, output, keep)
    chip = target.optional_chip()
    fixed = Board.parse(dict(opt.split_assignments(fix or [])))
    if twice := [key for key in fixed if key in REQUIREMENTS]:
        raise InputError(f"{twice[0]} is a requirement, not a part to fix.", "Give it with its own option.")
    if keep:
        kept = read_profile(keep, chip)
        chip = kept.chip
        fixed = kept.board.changed(fixed)
    extremes = {"vin_crank": crank, "vin_load_dump": load_dump}
    leds = _leds(string_voltage, typed)
    if "led_vf_spread" in leds and any(one.lower().startswith("led_vf_spread") for one in fix or []):
        raise InputError("The strings' spread is given twice.", "Give a range of string voltages, or led_vf_spread.")
    fixed = fixed.changed({key: parse_part(key, text) for key, text in extremes.items() if text is not None} | leds)
    hertz = None if switching is None else float(parse_as("The switching frequency", SWITCHING, switching))
    wanted = Requirements.parse({**typed, **leds}, fixed, series, hertz)
    if chip is None:
        return _compare_chips(wanted, as_json, wants_files=bool(output or parts))
    outcome = suggest_for(chip, wanted)
    if isinstance(outcome, Refusal):
        advice = relaxations(outcome, wanted)
        if as_json:
            print_json(_verdict_json(outcome) | {"relax": advice} | _pair_json(outcome, wanted))
        else:
            print(f"The {chip.name} cannot do this. {outcome.reason}\n{advice}")
        return 1
    if parts:  # first, so that its failure leaves an existing profile as it was
        save_parts_list(outcome.setup, parts)
    if output:
        save_profile(Profile(chip, outcome.fields, outcome.board), output, heading=outcome.heading)
    _show(chip, outcome, as_json)
    return 0


def _leds(string_voltage: str | None, typed: dict[str, str | None]) -> dict[str, float]:
    """The board values that a string voltage stands for."""
    if string_voltage is not None and typed["led_vf"] is None:
        return leds_for(string_voltage, typed["leds_per_string"])
    if string_voltage is not None or None in (typed["led_vf"], typed["leds_per_string"]):
        raise InputError("The strings need one voltage.", "Give --leds with --vf, or else --string-voltage.")
    return {}


def _pair_json(outcome: Design | Refusal, wanted: Requirements) -> dict[str, Any]:
    pair = two_chips(outcome.chip, wanted) if isinstance(outcome, Refusal) else None
    halves = [
        {"address": one.setup.address(), "board": one.board.stored(), "fields": fields_json(one.chip, one.fields)}
        for one in pair or ()
    ]
    return {"two_chips": halves} if pair else {}


def _verdict_row(outcome: Design | Refusal, wanted: Requirements) -> tuple[str, str, str]:
    if isinstance(outcome, Design):
        return outcome.chip.id, "fits", outcome.summary
    pair = two_chips(outcome.chip, wanted)
    return outcome.chip.id, "no", outcome.reason + (f" You can {pair_text(pair)}." if pair else "")


def _verdict_json(outcome: Design | Refusal) -> dict[str, Any]:
    reason = outcome.reason if isinstance(outcome, Refusal) else ""
    return {"chip": outcome.chip.id, "fits": not reason, "reason": reason}


def _compare_chips(wanted: Requirements, as_json: bool, *, wants_files: bool) -> int:
    chips, broken = all_chips()
    for error in broken:
        warn(f"note: {error}")
    outcomes = sorted((suggest_for(chip, wanted) for chip in chips), key=lambda one: isinstance(one, Refusal))
    best = outcomes[0]
    if wants_files and isinstance(best, Design):
        fitting = ", ".join(one.chip.id for one in outcomes if isinstance(one, Design))
        raise InputError("A design is for one chip, and none is given.", f"Add -d with one that fits: {fitting}.")
    if as_json:
        print_json({"chips": [_verdict_json(outcome) | _pair_json(outcome, wanted) for outcome in outcomes]})
    else:
        print(table([_verdict_row(outcome, wanted) for outcome in outcomes]))
        print("Add -d CHIP for its design." if isinstance(best, Design) else "Add -d CHIP to see what to relax.")
    return int(isinstance(best, Refusal))


def _show(chip: Chip, design: Design, as_json: bool) -> None:
    check = check_design(design.setup)
    items = parts_list(design.setup)
    if as_json:
        details: dict[str, Any] = {
            "board": design.board.stored(),
            "fields": fields_json(chip, design.fields),
            "values": check.values,
        }
        details |= derating_json(design.setup)
        print_json(_verdict_json(design) | details | {"findings": findings_json([*design.notes, *check.findings])})
        return
    listed = {item.key for item in items}
    print(f"{chip.name}: {design.summary}\n\nParts")
    # The first item is the chip, which the heading names.
    rows = [(item.designator, item.key, item.amount or "your choice", *item.ratings) for item in items[1:]]
    print(table([("", "", "value", "voltage", "current", "power"), *rows], "  "), SCOPE, sep="\n")
    others = [(key, part_text(PARTS[key], value)) for key, value in design.board.items() if key not in listed]
    print("\nBoard", table([row for row in others if row[0] not in REQUIREMENTS], "  "), sep="\n")
    if design.fields:
        settings = [(name, chip.fields[name].text(code)) for name, code in design.fields.items()]
        print("\nSettings", table(settings, "  "), sep="\n")
    print()
    print_derating(design.setup)
    print_findings(design.notes)
    print_check(check)
