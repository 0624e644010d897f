"""Check a board against its chip's own limits. Each finding has its numbers and a remedy."""

from collections.abc import Iterator

from devices.description.model import Codes
from devices.description.parts import PARTS
from devices.design.figures import ASSUMED_AMBIENT, Values, option_text
from devices.physics import circuit
from devices.physics.effective import Setup, strap_option
from support.findings import Finding, worst_first
from support.units import format_quantity

# The datasheets' own 20.8k gives 150.1 mA on a part that is rated 150 mA.
_CURRENT_TOLERANCE = 1.01
_Findings = Iterator[Finding]


def _volts(value: float) -> str:
    return format_quantity(value, "V", 3)


def _amperes(value: float) -> str:
    return format_quantity(value, "A")


def _ohms(value: float) -> str:
    return format_quantity(value, "Ω")


def design_findings(setup: Setup, values: Values) -> list[Finding]:
    checks = (_current, _reach, _floor, _supply, _conversion, _peaks, _strings, _straps, _frequencies, _heat, _notes)
    return worst_first(finding for check in checks for finding in check(setup, values))


def _current(setup: Setup, values: Values) -> _Findings:
    constants, full = setup.chip.constants, circuit.output_current(setup)
    if full is None:
        return
    most = constants["current_max"]
    if full > most * _CURRENT_TOLERANCE:
        scaled = full * circuit.current_scale(setup) <= most * _CURRENT_TOLERANCE
        yield Finding(
            "warning" if scaled else "error",
            f"r_iset sets an LED current of {_amperes(full)}, above the rated {_amperes(most)}"
            f"{' until the current register scales it down' if scaled else ''}. "
            f"Use at least {_ohms(constants['iset_gain'] / most)}.",
        )
    elif full * _CURRENT_TOLERANCE < constants.get("current_min", 0):
        yield Finding(
            "warning",
            f"r_iset sets {_amperes(full)}, below the {_amperes(constants['current_min'])} where the sinks "
            "are accurate. "
            "Use a smaller resistor, and scale down with the current register.",
        )


def _reach(setup: Setup, values: Values) -> _Findings:
    constants, needed, highest = setup.chip.constants, values.get("vout"), values.get("vout_max")
    part = "r_fb1" if setup.chip.spec.family == "controller" else "r_ovp1"
    rating = (
        constants.get("vout_max_sepic", constants["vout_max"]) if circuit.is_sepic(setup) else constants["vout_max"]
    )
    if needed and highest and needed > highest:
        yield Finding(
            "error",
            f"The strings need {_volts(needed)}, but the output reaches only {_volts(highest)}, so they will "
            f"read as open. Raise {part}, or use fewer LEDs.",
        )
    elif needed and highest and highest < needed * constants.get("ovp_margin", 1) * 0.95:
        yield Finding(
            "warning",
            f"The OVP level of {_volts(highest)} is close to the output of {_volts(needed)}. "
            f"Raise {part} to about {constants['ovp_margin']:g} times the output.",
        )
    if needed and needed > rating:
        yield Finding(
            "error",
            f"The strings need {_volts(needed)}, above the chip's rated {_volts(rating)}. Use fewer LEDs in a string.",
        )
    elif highest and highest > rating:
        # A controller's FET is external, so its limit is a rating; a converter's own switch would break.
        fatal = setup.chip.spec.family == "converter" or highest > constants["output_ovp"]
        yield Finding(
            "error" if fatal else "warning",
            f"With an open string the output can reach {_volts(highest)}, above the rated {_volts(rating)}. "
            f"Lower {part}.",
        )
    least = constants.get("vout_min_sepic" if circuit.is_sepic(setup) else "vout_min_boost", 0)
    if needed and needed < least:
        yield Finding(
            "warning",
            f"The output of {_volts(needed)} is below the {_volts(least)} that this topology is specified "
            f"for. Use longer strings{'' if circuit.is_sepic(setup) else ', or a SEPIC'}.",
        )


def _floor(setup: Setup, values: Values) -> _Findings:
    lowest, vin_max = values.get("string_voltage_min"), setup.board.number("vin_max")
    if lowest is None:
        return
    if setup.chip.spec.family == "controller" and values.get("vout_min", 0) > lowest:
        yield Finding(
            "error",
            f"The output cannot get below {_volts(values['vout_min'])}, but a string drops only "
            f"{_volts(lowest)}: the sinks burn the rest. Raise r_fb2.",
        )
    if vin_max and not circuit.is_sepic(setup):
        margin = setup.chip.constants.get("boost_margin", 0)
        if circuit.lowest_output(setup, vin_max) > lowest + circuit.headroom(setup):
            yield Finding(
                "error",
                f"A boost cannot get below its supply of {_volts(vin_max)}, but a string drops only "
                f"{_volts(lowest)}. Use more LEDs in a string, or a SEPIC.",
            )
        elif lowest + circuit.headroom(setup) < vin_max + margin:
            yield Finding(
                "warning",
                f"The output should stay {_volts(margin)} above the supply of {_volts(vin_max)}, but a string "
                f"drops {_volts(lowest)}. Use more LEDs, or a SEPIC.",
            )
    worst_sink = values["vout"] - lowest
    if worst_sink > values["short_threshold"] and (setup.board.number("strings") or 2) > 1:
        yield Finding(
            "warning",
            f"With this spread a healthy sink can reach {_volts(worst_sink)}, above the short threshold of "
            f"{_volts(values['short_threshold'])}. Use binned LEDs, or a higher threshold.",
        )


def _supply(setup: Setup, values: Values) -> _Findings:
    constants, low, high = setup.chip.constants, setup.board.number("vin_min"), setup.board.number("vin_max")
    if high and high > constants["vin_max"]:
        yield Finding(
            "error", f"vin_max of {_volts(high)} is above the chip's {_volts(constants['vin_max'])}. Clamp the supply."
        )
    elif high and high > constants.get("vin_ovp", high):
        yield Finding(
            "warning",
            f"vin_max of {_volts(high)} is above the input OVP of {_volts(constants['vin_ovp'])}, where the "
            "panel goes dark. Clamp the supply.",
        )
    if low and low < constants["vin_min"]:
        yield Finding(
            "error", f"vin_min of {_volts(low)} is below the chip's {_volts(constants['vin_min'])}. Raise the supply."
        )
    elif low and low < values.get("uvlo_falling", 0):
        yield Finding(
            "error",
            f"UVLO turns the chip off at {_volts(values['uvlo_falling'])}, above vin_min of {_volts(low)}. "
            "Lower the UVLO level.",
        )
    elif low and low < (start := max(values.get("uvlo_rising", 0), constants.get("vin_start", 0))):
        yield Finding(
            "warning",
            f"The chip runs at vin_min of {_volts(low)}, but needs {_volts(start)} to start. "
            "Let the supply rise above that first.",
        )


def _conversion(setup: Setup, values: Values) -> _Findings:
    if "duty" not in values:
        return
    constants, limit = setup.chip.constants, circuit.duty_limit(setup)
    remedy = "Raise vin_min, or use fewer LEDs in a string."
    if values["duty"] > limit:
        yield Finding(
            "error", f"The duty cycle at vin_min is {values['duty']:.1%}, above the chip's {limit:.1%}. {remedy}"
        )
    most = constants.get("ratio_max")
    if circuit.is_sepic(setup):
        most = constants.get("ratio_max_sepic", most)
    elif most and "ratio_max_light" in constants and "light_current" in constants:
        # The datasheet gives the limit at two currents; between them it is taken as a straight line.
        span = constants["current_max"] - constants["light_current"]
        lighter = (constants["current_max"] - values.get("led_current", 0)) / span
        most += (constants["ratio_max_light"] - most) * min(1.0, max(0.0, lighter))
    if most and values["conversion_ratio"] > most:
        assumed = "ratio_max" in setup.chip.spec.assumed
        yield Finding(
            "warning" if assumed else "error",
            f"The conversion ratio is {values['conversion_ratio']:.3g}, above the {'assumed ' * assumed}limit "
            f"of {most:.3g}. {remedy}",
        )


def _peaks(setup: Setup, values: Values) -> _Findings:
    constants, peak = setup.chip.constants, values.get("peak_current")
    cycle, supply, sense = values.get("switch_limit"), values.get("input_limit"), setup.board.number("r_sense")
    if peak and cycle and peak > cycle:
        remedy = "Lower r_sense" if "cycle_sense" in constants else "Lower the load, or raise vin_min"
        yield Finding(
            "error",
            f"The peak switch current of {_amperes(peak)} is above the limit of {_amperes(cycle)}. "
            f"{remedy}; a larger inductor helps a little.",
        )
    if supply and values.get("input_current", 0) > supply:
        yield Finding(
            "error",
            f"The input current of {_amperes(values['input_current'])} is above the input limit of "
            f"{_amperes(supply)}. Lower r_isense.",
        )
    elif supply and cycle and supply <= cycle:
        yield Finding(
            "warning",
            f"The input limit of {_amperes(supply)} is not above the cycle limit of {_amperes(cycle)}, so a "
            "load step can trip it. Lower r_isense.",
        )
    if sense and not constants.get("sense_min", sense) <= sense <= constants.get("sense_max", sense):
        yield Finding(
            "warning",
            f"r_sense of {_ohms(sense)} is outside the specified range. "
            f"Use {_ohms(constants.get('sense_min', 0))} to {_ohms(constants.get('sense_max', 0))}.",
        )


def _miscounts_strings(setup: Setup, count: float | None) -> bool:
    """A converter finds its unused outputs by itself, so only a controller minds being set to too many."""
    fitted = setup.board.number("strings")
    return bool(count and fitted and (count < fitted or (count > fitted and setup.chip.spec.family == "controller")))


def _strings(setup: Setup, values: Values) -> _Findings:
    chip, fitted, configured = setup.chip, setup.board.number("strings"), setup.value("strings")
    field, fet = chip.role("strings"), chip.role("input_fet")
    if fitted and fitted > chip.spec.outputs:
        yield Finding(
            "error", f"The board has {fitted:g} strings, and the chip {chip.spec.outputs} outputs. Use fewer strings."
        )
    elif field and _miscounts_strings(setup, configured):
        strap = setup.strap_for(field)
        yield Finding(
            "error",
            f"The board has {fitted:g} strings, but the chip is set to {configured:g}. "
            f"Change {strap[0] if strap else field.name}.",
        )
    elif fitted and fitted * circuit.outputs_per_string(setup) < chip.spec.outputs:
        yield Finding("note", f"Tie the unused LED outputs to {chip.spec.pins.get('unused', 'ground')}.")
    if fet and setup.board.choice("input_fet", setup.means("input_fet")) != setup.means("input_fet"):
        yield Finding(
            "error",
            f"The board has a {setup.board.choice('input_fet').upper()}-channel power-line FET, but "
            f"{fet.name} says otherwise. Change {fet.name}.",
        )


def _straps(setup: Setup, values: Values) -> _Findings:
    for key, strap in setup.chip.spec.straps.items():
        ohms = setup.board.number(key)
        if not strap.options or key not in setup.board or strap_option(strap, ohms):
            continue
        if ohms is not None:
            nearest = min(strap.options, key=lambda option: abs(ohms / option.ohms - 1))
            off = (
                "outside every window of the pin"
                if nearest.window
                else f"{abs(ohms / nearest.ohms - 1):.1%} from the nearest value, and must be within 1 %"
            )
            yield Finding(
                "error",
                f"The strap {key} of {_ohms(ohms)} is {off}. "
                f"Use {_ohms(nearest.ohms)} for {option_text(setup, strap, nearest)}.",
            )
        elif strap.fault:
            yield Finding("error", f"The strap {key} is open, which raises {strap.fault}. Fit one of its values.")


def _frequencies(setup: Setup, values: Values) -> _Findings:
    constants, switching = setup.chip.constants, values.get("switching_frequency")
    low, high = constants.get("freq_min", 0), constants.get("freq_max", 1e9)
    if switching and not low <= switching <= high * _CURRENT_TOLERANCE:
        span = f"{format_quantity(low, 'Hz')} to {format_quantity(high, 'Hz')}"
        yield Finding(
            "error" if switching > high else "warning",
            f"r_freq gives {format_quantity(switching, 'Hz')}. Choose a value for {span}.",
        )
    filtered = setup.board.choice("dimming_input", "filtered") == "filtered"
    rates = {
        "pwm_frequency": (setup.board.number("pwm_frequency"), constants.get("filtered_in_max") if filtered else None)
    }
    if "fset_gain" in constants and (farads := setup.board.number("c_fset")):
        rates["c_fset"] = (constants["fset_gain"] / farads, None)
    for key, (rate, most) in rates.items():
        low, high = constants["pwm_in_min"], most or constants["pwm_in_max"]
        if rate and not low <= rate <= high:
            yield Finding(
                "warning",
                f"{key} gives dimming at {format_quantity(rate, 'Hz')}. "
                f"Keep it from {format_quantity(low, 'Hz')} to {format_quantity(high, 'Hz')}.",
            )


def _heat(setup: Setup, values: Values) -> _Findings:
    junction, most = values.get("junction_temperature"), setup.chip.constants["junction_max"]
    if junction is None:
        return
    if junction > most:
        yield Finding(
            "error",
            f"{format_quantity(values['chip_power'], 'W', 3)} heats the junction to {junction:.0f} °C, above "
            f"its {most:.0f} °C. Lower the current, match the strings, or cool the board.",
        )
    assumed = [f"an ambient of {ASSUMED_AMBIENT:g} °C"] * ("ambient" not in setup.board)
    assumed += ["equal strings"] * ("led_vf_spread" not in setup.board)
    assumed += [f"{setup.chip.constants['theta_ja']:g} °C/W"] * ("theta_ja" in setup.chip.spec.assumed)
    if assumed:
        yield Finding("note", f"Assumed for the junction temperature: {', '.join(assumed)}.")


def _notes(setup: Setup, values: Values) -> _Findings:
    chip = setup.chip
    if "duty" in values and "efficiency" not in setup.board:
        yield Finding(
            "note", f"Assumed: {circuit.EFFICIENCY:.0%} efficiency, and {circuit.DIODE_DROP} V across the diode."
        )
    if unused := [
        key for key in PARTS if key in setup.board and key not in chip.spec.parts and setup.board[key] != "boost"
    ]:
        yield Finding("note", f"The {chip.name} has no use for {', '.join(unused)}.")
    if chip.spec.caveat:
        yield Finding("note", chip.spec.caveat)


def compare_with_chip(setup: Setup, reported: Codes, address: int) -> list[Finding]:
    """Set what a connected chip reports against what the board's description says."""
    chip, board, findings = setup.chip, setup.board, []
    for key, strap in chip.spec.straps.items():
        option, field = strap_option(strap, board.number(key)), chip.fields.get(strap.field)
        if option and field and not field.is_setting and reported.get(field.name, option.code) != option.code:
            findings.append(
                Finding(
                    "error",
                    f"The chip reads its {strap.pin} strap as {field.text(reported[field.name])}, but {key} "
                    "should give "
                    f"{option_text(setup, strap, option)}. Measure the resistor; straps are read at power-on.",
                )
            )
    strings = Setup(chip, reported, board.changed(dict.fromkeys(chip.spec.straps))).value("strings")
    miscounts = _miscounts_strings(setup, strings)
    if miscounts and strings != setup.value("strings"):  # when they are equal, the design's findings have said so
        fitted = board.number("strings")
        findings.append(
            Finding("error", f"The chip reports {strings:g} strings, but the board has {fitted:g}. Make them agree.")
        )
    if setup.address() not in (None, address):
        findings.append(
            Finding(
                "warning",
                f"The chip answers at 0x{address:02X}, but this board should be at 0x{setup.address():02X}. "
                "Check its address strap.",
            )
        )
    if not (findings or miscounts):
        findings.append(Finding("note", "What the connected chip reports agrees with this board."))
    return findings
