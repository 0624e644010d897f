"""The power stage: duty cycle, currents, inductor, capacitor and frequency.

`@rule` takes the rule's title and the board values without which it cannot pass. `roles` are the settings that it
reads, `rests_on` the descriptor's figures behind its limit, and `overlaps` other rules that say the same, each named as
its function is. `case.part` raises for a missing board value, where `case.board.number` gives None. After its text, a
limit lists the changes to try as a remedy.
"""

from collections.abc import Iterator

from devices.design.adjustments import down, put, setting, up
from devices.design.case import Case, FigureMissing, Span
from devices.design.figures import switch_average
from devices.design.limits import Limit, at_least, at_most, require
from devices.design.rule import FREQUENCY, STRING_KEYS, chip_has, is_controller, rule
from devices.design.rules.leds import same_current_rescaled
from devices.physics import circuit
from devices.physics.stage import continuous_duty

_LESS_GAIN = (up("vin_min"), down("leds_per_string"))
_LESS_CURRENT = (up("vin_min"), up("r_iset"), down("leds_per_string"))
_OTHER_FREQUENCY = (setting("boost_frequency"), put("osc_pin", "low", "high"))
SLOWER = (*_OTHER_FREQUENCY, up("r_freq"), down("sync_frequency"))
_LOAD_ROLES = ("current", "strings")

# The datasheets name one inductor and one capacitance. These say how far from them is too far.
_INDUCTOR_FACTOR = 2
_LEAST_CAPACITANCE = 0.75
_MOST_CAPACITANCE = 10
_MOST_INDUCTANCE = 1e-3


def duty_limit(case: Case) -> Span:
    constants = case.chip.constants
    limit = case.across(lambda setup, _: circuit.duty_limit(setup))
    if "duty_max_typical" in constants:
        limit = Span(limit.low, constants["duty_max_typical"], constants["duty_max_typical"])
    if "switching_frequency" not in case.values and "off_time" in constants:  # the slowest clock allows the most
        limit = Span.of(1 - constants["off_time"] * constants.get("freq_min", 0))
    return limit


@rule(
    "Duty cycle",
    STRING_KEYS,
    can_fail_without=("vin_min", *FREQUENCY),
    roles=("boost_frequency",),
    rests_on=("duty_max", "off_time"),
)
def duty_cycle(case: Case) -> Iterator[Limit]:
    text = "the duty cycle at vin_min is {value}, above the chip's {bound}"
    yield at_most(case.figure("duty"), duty_limit(case), "%", text, *_LESS_GAIN, *SLOWER)


@rule(
    "Conversion ratio",
    STRING_KEYS,
    can_fail_without=("vin_min", "r_iset"),
    applies=chip_has("ratio_max"),
    roles=("current",),
    rests_on=("ratio_max",),
)
def conversion_ratio(case: Case) -> Iterator[Limit]:
    constants = case.chip.constants
    most = case.constant("ratio_max")
    if case.is_sepic:
        most = constants.get("ratio_max_sepic", most)
    elif "ratio_max_light" in constants and "light_current" in constants:
        # The datasheet gives the limit at two currents; between them it is taken as a straight line.
        current = case.values.get("led_current", 0) / circuit.outputs_per_string(case.setup)
        lighter = (constants["current_max"] - current) / (constants["current_max"] - constants["light_current"])
        most += (constants["ratio_max_light"] - most) * min(1.0, max(0.0, lighter))
    text = "the conversion ratio is {value}, above the limit of {bound}"
    yield at_most(case.typical("conversion_ratio"), most, "", text, *_LESS_GAIN, up("r_iset"))


@rule(
    "Shortest on-time",
    (*STRING_KEYS, *FREQUENCY),
    can_fail_without=("vin_max",),
    roles=("boost_frequency",),
    is_advice=True,
    overlaps=("boost-floor", "boost-margin"),
)
def on_time(case: Case) -> Iterator[Limit]:
    supply = case.part("vin_max")
    output = case.typical("string_voltage_min") + circuit.headroom(case.setup) + circuit.DIODE_DROP
    # Losses would lengthen the pulse, so they are left out.
    duty = continuous_duty(case.is_sepic, supply, output)
    slow, typical, fast = case.figure("switching_frequency")
    # The tolerance of on_time is applied to the shortest on-time at this frequency.
    shortest = case.guaranteed("on_time").times((circuit.shortest_on_time(case.setup) or 0) / case.constant("on_time"))
    text = "the switch is on for {value} at vin_max, less than its shortest {bound}, so it skips pulses"
    adjustments = (*SLOWER, down("vin_max"), up("leds_per_string"), put("topology", "sepic"))
    yield at_least(Span(duty / fast, duty / typical, duty / slow), shortest, "s", text, *adjustments)


def switch_limit(case: Case) -> Span:
    """A built-in switch's `switch_limit` is its guaranteed one."""
    limit = case.figure("switch_limit")
    typical = case.chip.constants.get("switch_limit_typical")
    return Span(limit.low, typical, typical) if typical and not is_controller(case) else limit


@rule(
    "Average switch current",
    (*STRING_KEYS, "r_iset"),
    can_fail_without=("vin_min", "strings", "r_sense"),
    roles=_LOAD_ROLES,
    rests_on=("cycle_sense", "switch_limit"),
    overlaps=("peak-current",),
)
def average_current(case: Case) -> Iterator[Limit]:
    carried = "input plus output" if case.is_sepic else "input"
    text = f"the average {carried} current alone, {{value}}, is above the switch's limit of {{bound}}"
    yield at_most(case.across(switch_average), switch_limit(case), "A", text, down("r_sense"), *_LESS_CURRENT)


@rule(
    "Peak switch current",
    (*STRING_KEYS, "r_iset", "inductor", *FREQUENCY),
    can_fail_without=("vin_min", "strings", "r_sense"),
    roles=(*_LOAD_ROLES, "boost_frequency"),
    rests_on=("cycle_sense", "switch_limit"),
)
def peak_current(case: Case) -> Iterator[Limit]:
    text = "the peak switch current of {value} is above the limit of {bound}"
    adjustments = (down("r_sense"), up("inductor"), *_LESS_CURRENT)
    yield at_most(case.figure("peak_current"), switch_limit(case), "A", text, *adjustments)


@rule(
    "Input current limit",
    (*STRING_KEYS, "r_iset", "r_isense"),
    can_fail_without=("vin_min", "strings"),
    applies=chip_has("input_sense"),
    roles=_LOAD_ROLES,
    rests_on=("input_sense",),
)
def input_current(case: Case) -> Iterator[Limit]:
    text = "the input current of {value} is above the input limit of {bound}"
    yield at_most(case.figure("input_current"), case.figure("input_limit"), "A", text, down("r_isense"), *_LESS_CURRENT)


@rule(
    "Load at power-on",
    (*STRING_KEYS, "r_iset", "inductor", *FREQUENCY),
    can_fail_without=("vin_min", "strings", "r_sense", "ambient"),
    applies=lambda case: circuit.current_scale(case.setup) < 1,
    roles=_LOAD_ROLES,
    is_advice=True,
    overlaps=(
        "average-current",
        "peak-current",
        "junction-temperature",
        "power-on-current",
        "led-current",
        "iset-short",
    ),
)
def power_on_load(case: Case) -> Iterator[Limit]:
    full = case.at_full_current
    adjustments = (same_current_rescaled, up("r_iset"))
    until = "until the current register scales the LEDs down"
    text = f"the peak switch current is {{value}}, above the limit of {{bound}}, {until}"
    yield at_most(full.figure("peak_current"), switch_limit(full), "A", text, *adjustments, down("r_sense"))
    text = f"the junction heads for {{value}}, above its {{bound}}, {until}"
    yield at_most(full.figure("junction_temperature"), case.constant("junction_max"), "°C", text, *adjustments)


@rule(
    "Input limit above the cycle limit",
    ("r_isense", "r_sense"),
    applies=chip_has("input_sense"),
    is_advice=True,
    overlaps=("input-current",),
)
def limit_order(case: Case) -> Iterator[Limit]:
    text = "the input limit of {value} is not above the cycle limit of {bound}, so a load step can trip it"
    limits = case.typical("input_limit"), case.typical("switch_limit")
    # Equal limits must fail.
    yield at_least(*limits, "A", text, down("r_isense"), up("r_sense"), slack=-1e-6)


@rule("Sense resistor's range", ("r_sense",), applies=chip_has("sense_min", "sense_max"), is_advice=True)
def sense_range(case: Case) -> Iterator[Limit]:
    ohms = case.part("r_sense")
    constants = case.chip.constants
    text = "r_sense of {value} is below the specified {bound}"
    yield at_least(ohms, constants.get("sense_min", 0), "Ω", text, up("r_sense"))
    text = "r_sense of {value} is above the specified {bound}"
    yield at_most(ohms, constants.get("sense_max", 2 * ohms), "Ω", text, down("r_sense"))


def _recommends_inductor(case: Case) -> bool:
    return "inductor_by_equation" not in case.chip.constants


@rule(
    "Recommended inductor",
    ("inductor", "r_bst_fset"),
    applies=_recommends_inductor,
    roles=("boost_frequency",),
    is_advice=True,
)
def inductor_value(case: Case) -> Iterator[Limit]:
    fitted = case.part("inductor")
    wanted = case.values.get("inductor_suggested")
    if wanted is None:
        raise FigureMissing("inductor_sepic" if case.is_sepic else "inductor_boost")
    text = "the inductor of {inductor} is far from the {inductor_suggested} that the datasheet gives for this frequency"
    if fitted < wanted:
        yield at_least(fitted, wanted / _INDUCTOR_FACTOR, "H", text, put("inductor", wanted), *_OTHER_FREQUENCY)
    else:
        yield at_most(fitted, wanted * _INDUCTOR_FACTOR, "H", text, put("inductor", wanted), *_OTHER_FREQUENCY)


def least_inductance(case: Case) -> float:
    """What keeps a boost in continuous conduction over its supply range. It is largest at a duty cycle of 1/3."""
    vout = case.typical("vout")
    supply = min(max(vout * 2 / 3, case.part("vin_min")), case.part("vin_max"))
    duty = max(0.0, 1 - supply / vout)
    wanted = circuit.efficiency(case.setup) * vout * duty * (1 - duty) ** 2
    return wanted / (2 * case.typical("switching_frequency") * case.typical("total_current"))


@rule(
    "Continuous conduction",
    (*STRING_KEYS, "strings", "r_iset", "inductor", "vin_min", "vin_max"),
    applies=lambda case: not (_recommends_inductor(case) or case.is_sepic),
    roles=("boost_frequency",),
    is_advice=True,
)
def continuous_conduction(case: Case) -> Iterator[Limit]:
    text = "the inductor of {value} is below the {bound} that keeps its current continuous"
    yield at_least(case.part("inductor"), least_inductance(case), "H", text, up("inductor"))


@rule("Plausible inductor", ("inductor",), applies=lambda case: not _recommends_inductor(case), is_advice=True)
def inductor_slip(case: Case) -> Iterator[Limit]:
    fitted = case.part("inductor")
    text = "the inductor of {inductor} is larger than any that such a converter uses, and most likely a slip for µH"
    yield at_most(fitted, _MOST_INDUCTANCE, "H", text, put("inductor", fitted / 1000))


@rule("Output capacitance", ("c_out",), is_advice=True)
def output_capacitance(case: Case) -> Iterator[Limit]:
    fitted = case.part("c_out")
    wanted = case.constant("c_out")
    text = f"c_out of {{value}} is far from the {wanted * 1e6:g} µF that the datasheet gives for a stable loop"
    if fitted > wanted and is_controller(case):  # only a controller's compensation is fixed
        yield at_most(fitted, wanted * _MOST_CAPACITANCE, "F", text, put("c_out", wanted))
    else:
        yield at_least(fitted, wanted * _LEAST_CAPACITANCE, "F", text, put("c_out", wanted))


def _has_free_frequency(case: Case) -> bool:
    return any(case.board.number(key) for key in ("r_freq", "sync_frequency")) or _is_clocked(case)


def _is_clocked(case: Case) -> bool:
    return case.board.choice("sync_pin") == "clock"


@rule("Highest switching frequency", ("sync_frequency",), applies=_has_free_frequency, rests_on=("freq_max",))
def highest_frequency(case: Case) -> Iterator[Limit]:
    text = "the switching frequency of {value} is above the chip's {bound}"
    frequency = case.typical("switching_frequency")
    adjustments = (down("sync_frequency"), up("r_freq"))
    yield at_most(frequency, case.constant("freq_max"), "Hz", text, *adjustments, slack=0.01)


@rule("Lowest switching frequency", ("sync_frequency",), applies=_has_free_frequency, rests_on=("freq_min",))
def lowest_frequency(case: Case) -> Iterator[Limit]:
    text = "the switching frequency of {value} is below the chip's {bound}"
    frequency = case.typical("switching_frequency")
    adjustments = (up("sync_frequency"), down("r_freq"))
    yield at_least(frequency, case.constant("freq_min"), "Hz", text, *adjustments)


@rule(
    "External clock",
    FREQUENCY,
    applies=lambda case: "sync_pin" in case.chip.spec.parts and _has_free_frequency(case),
    roles=("boost_frequency",),
    is_advice=True,
)
def external_clock(case: Case) -> Iterator[Limit]:
    clock = case.part("sync_frequency")
    field = case.chip.role("boost_frequency")
    text = "sync_frequency is given, but sync_pin says that the pin is held at one level"
    yield require(circuit.sync_frequency(case.setup) is not None, text, put("sync_pin", "clock")).about("sync_pin")
    if field and (own := circuit.own_frequency(case.setup)):
        nearest = min(abs((field.value(code) or 0) - clock) for code in field.codes)
        text = "the chip's own frequency is not its nearest one to the external clock of {sync_frequency}"
        yield require(abs(own - clock) <= nearest, text, setting("boost_frequency"))
