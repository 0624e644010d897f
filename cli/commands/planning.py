"""preview and design: they need a profile and no chip."""

from itertools import groupby, pairwise
from pathlib import Path

from backlit.export.parts import save_parts_list
from backlit.export.spice import spice_netlist
from backlit.profiles.sources import is_profile, open_settings
from cli import options as opt
from cli.output import findings_json, print_findings, print_json, table
from cli.parsing import argument, takes
from devices.description.parts import Part, parse_as
from devices.design.check import Check, check_design
from devices.design.derating import derating, derating_caveat
from devices.design.results import FigureRow, design_rows
from devices.physics.effective import Setup
from support.errors import InputError, quoted
from support.findings import Finding, has_error
from support.textfiles import write_atomically
from support.units import format_quantity

_PLOT = argument("--plot", metavar="FILE", type=Path, help="Write a picture (.png or .svg), or its data (.csv).")
PARTS_FILE = argument("--parts", metavar="FILE", type=Path, help="Write the parts list, as CSV.")
_BRIGHTNESS = Part("Brightness", "", "%", 0, 1)


def print_check(check: Check) -> None:
    print_findings(check.findings)
    for one in check.unchecked:
        print(f"not checked: {one.text}")
    print(check.summary)


def derating_json(setup: Setup) -> dict[str, object]:
    return {"derating": [point._asdict() for point in derating(setup)], "derating_caveat": derating_caveat(setup)}


def print_derating(setup: Setup) -> None:
    """Of the level stretch at its start, only the end is shown."""
    points = derating(setup)
    falling = [point for point, after in pairwise(points) if after.current < point.current] + points[-1:]
    if falling:
        rows = [(f"up to {point.ambient:g} °C", format_quantity(point.current, "A", 3)) for point in falling]
        print("Most current in a string", table(rows, "  "), derating_caveat(setup), sep="\n")


def _setup(file: Path, target: opt.Target) -> Setup:
    profile = open_settings(file, target.optional_chip())
    return Setup.over_defaults(profile.chip, profile.fields, profile.board)


def _board(file: Path, target: opt.Target) -> Setup:
    """A register dump will do, for the rules that read settings alone."""
    is_a_profile = is_profile(file)
    try:
        return _setup(file, target)
    except InputError as error:
        if is_a_profile:
            raise
        advice = "Put the chip and the parts' values into one, under [board], or make one with `backlit suggest -o`."
        cause = f"`design` needs a profile, and {file} is none."
        raise InputError(cause, f"{advice} As a dump: {error}" if target.optional_chip() else advice) from None


@takes(
    opt.PROFILE_FILE,
    argument("--brightness", metavar="PERCENT", default="50", help="From 0 to 100."),
    _PLOT,
    argument(
        "--view",
        metavar="NAME",
        default="waveforms",
        help="What to plot: waveforms, curve, slope, dither, flicker or spread.",
    ),
    opt.DEVICE,
    opt.JSON,
)
def preview(file: Path, brightness: str, plot: Path | None, view: str, target: opt.Target, as_json: bool) -> None:
    """Show what the strings get at a brightness."""
    # These bring in NumPy, which the other commands start faster without.
    from backlit.figures.preview import VIEWS, ViewOptions, make_view, preview_values
    from backlit.figures.render import save_view

    if view.lower() not in VIEWS:
        raise InputError(f"There is no view {quoted(view)}.", f"Use {', '.join(VIEWS)}.")
    setup = _setup(file, target)
    options = ViewOptions(float(parse_as("The brightness", _BRIGHTNESS, brightness)))
    if plot:
        save_view(make_view(view.lower(), setup, options), plot)
    if as_json:
        print_json(preview_values(setup, options.brightness))
        return
    views = [make_view(name, setup, options) for name in dict.fromkeys(("waveforms", "curve", "flicker", view.lower()))]
    facts = {label: text for one in views for label, text in one.facts}
    notes = dict.fromkeys(note for one in views for note in one.notes)
    print(table(list(facts.items())))
    print_findings(Finding("note", note) for note in notes)


@takes(
    opt.PROFILE_FILE,
    _PLOT,
    PARTS_FILE,
    argument("--schematic", metavar="FILE.svg", type=Path, help="Write the board's schematic."),
    argument("--spice", metavar="FILE.cir", type=Path, help="Write the power stage as a netlist for ngspice."),
    opt.DEVICE,
    opt.JSON,
)
def design(
    file: Path,
    plot: Path | None,
    parts: Path | None,
    schematic: Path | None,
    spice: Path | None,
    target: opt.Target,
    as_json: bool,
) -> int:
    """Work out a board's figures, and check them against the chip's limits."""
    opt.check_output(parts, file)
    opt.check_output(spice, file, parts, plot)
    opt.check_output(schematic, file, parts, plot, spice)
    if schematic and schematic.suffix.lower() != ".svg":
        raise InputError(f"A schematic is an SVG picture, which {schematic} is not.", "End the name in .svg.")
    setup = _board(file, target)
    check = check_design(setup)
    if spice:  # first, since a board can say too little for it
        write_atomically(spice, spice_netlist(setup).encode())
    if schematic:
        from backlit.figures.schematic.svg import schematic_svg

        write_atomically(schematic, schematic_svg(setup, check.findings))
    if plot:
        from backlit.figures.power import ladder_view
        from backlit.figures.render import save_view

        save_view(ladder_view(setup, check.values), plot)
    if parts:
        save_parts_list(setup, parts)
    rows = design_rows(setup, check.values)
    if as_json:
        print_json(_design_json(check, rows) | derating_json(setup))
    else:
        for group, members in groupby(rows, lambda row: row.group):
            print(group, table([(row.label.ljust(34), row.text) for row in members], "  "), sep="\n")
        print_derating(setup)
        print_check(check)
    return int(has_error(check.findings))


def _design_json(check: Check, rows: list[FigureRow]) -> dict[str, object]:
    unchecked = [
        {"check": one.rule, "needs": [*one.needs, *one.assumed, *one.unknown], "text": one.text}
        for one in check.unchecked
    ]
    return {
        "values": check.values,
        "straps": {row.label: row.text for row in rows if row.group == "Straps"},
        "findings": findings_json(check.findings),
        "unchecked": unchecked,
        "passed": check.passed,
        "failed": check.failed,
        "margins": check.margins,
    }
