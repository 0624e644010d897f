"""Work out a chip's brightness path from its settings and its board, and say what had to be assumed.

A chip with the constant "fset_gain" dims by its own oscillator, at fset_gain / c_fset.
"""

import math
from dataclasses import replace

from devices.physics import circuit
from devices.physics.dimming import MODE_NAMES, Dimming
from devices.physics.effective import Setup
from support.errors import InputError
from support.units import format_quantity

ASSUMED_INPUT_FREQUENCY = 200.0


def dimming_of(setup: Setup) -> Dimming:
    """Work out the brightness path from a chip's settings and board."""
    chip = setup.chip
    constants = setup.chip.constants
    if chip.spec.family is None:
        raise InputError(
            f"The descriptor of the {chip.name} has no dimming equations.", "Give it a `family`; see 'Adding a chip'."
        )
    assumed = [chip.spec.caveat] if chip.spec.caveat else []
    mode, frequency = _mode_and_frequency(setup, assumed)
    ticks = _ticks(setup, mode, frequency)
    dither_bits = min(4, int(setup.value("dither") or 0)) if ticks else 0
    frequency = constants["pwm_clock"] / ticks if ticks else frequency
    most_periods_per_pulse = 1
    if dither_bits and setup.value("pulse_skipping"):
        lowest_frequency = constants.get("skip_floor", frequency / 16)
        most_periods_per_pulse = max(1, min(1 << dither_bits, round(frequency / lowest_frequency)))
        assumed.append("Pulse skipping is assumed to work within the dither pattern.")
    if "min_pulse" in chip.spec.assumed and mode != "dc":
        assumed.append(f"The shortest pulse is assumed to be {constants['min_pulse'] * 1e6:.2g} µs.")
    rate = setup.fitted.number("pwm_frequency")
    slowest, fastest = input_range(setup)
    if rate and follows_pwm_input(setup) and not slowest <= rate <= fastest:
        span = f"{format_quantity(slowest, 'Hz')} to {format_quantity(fastest, 'Hz')}"
        assumed.append(f"pwm_frequency is outside the input's {span}, so the chip may not dim like this at all.")
    current = chip.role("current")
    full = circuit.output_current(setup)
    shifted = setup.means("phase_shift") == "on" if chip.role("phase_shift") else ticks is not None
    dimming = Dimming(
        mode=mode,
        frequency=frequency,
        strings=circuit.driven_strings(setup),
        phase_shift=shifted and mode != "dc",
        full_current=None if full is None else full * circuit.outputs_per_string(setup),
        scale=circuit.current_scale(setup),
        min_pulse=constants["min_pulse"],
        threshold=setup.value("mix_threshold") or 0.25,
        ticks=ticks,
        dac_top=current.maximum if current else None,
        min_level=1 / constants.get("analog_ratio", 1000),
        dither_bits=dither_bits,
        most_periods_per_pulse=most_periods_per_pulse,
        slope_time=0.0 if mode == "direct" else setup.figure("slope_time"),
        slope_advanced=setup.means("slope_shape") == "advanced",
        notes=tuple(assumed),
    )
    return _with_deep_end(setup, _with_input_limits(setup, dimming))


def _with_input_limits(setup: Setup, dimming: Dimming) -> Dimming:
    """A chip that measures its PWM input sees no shorter pulse there than it can make."""
    constants = setup.chip.constants
    frequency = setup.fitted.number("pwm_frequency")
    if not follows_pwm_input(setup) or dimming.mode == "direct" or "fset_gain" in constants:
        return dimming
    pulse = f"shortest pulse of {format_quantity(dimming.min_pulse, 's', 3)}"
    notes = list(dimming.notes)
    if "pwm_clock" not in constants:
        pulse = f"assumed {pulse}"
    if frequency is None:
        fastest = 1 / dimming.ratio / dimming.min_pulse
        if fastest < constants["pwm_in_max"]:
            notes.append(
                f"pwm_frequency is not given. With the input's {pulse}, the whole dimming ratio needs "
                f"{format_quantity(fastest, 'Hz', 3)} or less."
            )
        return replace(dimming, notes=tuple(notes))
    floor = min(1.0, dimming.min_pulse * frequency)
    rate = format_quantity(frequency, "Hz")
    if 1 / floor < dimming.ratio:
        notes.append(f"At {rate} the input's {pulse} allows {1 / floor:.0f}:1, not the output's {dimming.ratio:.0f}:1.")
    hysteresis = constants.get("input_hysteresis", 0.0)
    least_change = min(1.0, hysteresis * frequency)
    if hysteresis:
        notes.append(
            f"The input has a hysteresis of {format_quantity(hysteresis, 's')}: at {rate} the brightness follows only "
            f"changes of more than {format_quantity(least_change, '%', 3)}."
        )
    steps = max(2.0, constants.get("pwm_clock", math.inf) / frequency)
    return replace(dimming, input_floor=floor, input_steps=steps, input_hysteresis=least_change, notes=tuple(notes))


def _with_deep_end(setup: Setup, dimming: Dimming) -> Dimming:
    """Under short pulses some chips regulate to a share of their OVP level, which may not light the strings."""
    constants = setup.chip.constants
    board = setup.fitted
    if "deep_pulse" not in constants or dimming.mode == "dc":
        return dimming
    share = constants.get("deep_level", 1)
    pulse = constants["deep_pulse"]
    rule = f"Below {format_quantity(pulse, 's')} pulses the output is held at {format_quantity(share, '%')} of OVP"
    ovp = circuit.ovp_level(setup)
    leds = board.number("leds_per_string")
    forward = board.number("led_vf")
    if not (ovp and leds and forward):
        note = f"{rule}. Give the OVP divider and the LEDs to see whether that lights the strings."
        return replace(dimming, notes=(*dimming.notes, note))
    # Any tiny brightness gives the amplitude of the shortest pulses.
    drop = circuit.string_drop(leds * forward, dimming.drive(dimming.min_duty / 1000).level)
    if ovp * share - drop > circuit.LEAST_SINK:
        return dimming
    note = f"{rule}, which is {ovp * share:.3g} V. The strings drop {drop:.3g} V, so the panel goes dark there."
    return replace(dimming, dark_below=pulse, notes=(*dimming.notes, note))


def dimming_mode(setup: Setup) -> str:
    """A key of MODE_NAMES, or nothing while the mode is not known."""
    if "fset_gain" in setup.chip.constants:
        return "direct" if setup.fitted.choice("dimming_input") in ("direct", "inverted") else "pwm"
    mode = setup.means("dimming_mode")
    return mode if mode in MODE_NAMES else ""


def _usual_mode(setup: Setup) -> str:
    return "pwm" if setup.chip.spec.family == "controller" else "direct"


def _frequency_and_source(setup: Setup, mode: str) -> tuple[float | None, str]:
    constants = setup.chip.constants
    if mode == "direct":
        return setup.fitted.number("pwm_frequency"), "pwm_frequency"
    if "fset_gain" in constants:
        farads = setup.fitted.number("c_fset")
        return constants["fset_gain"] / farads if farads else None, "c_fset"
    return setup.value("pwm_frequency"), "The PWM frequency"


def _ticks(setup: Setup, mode: str, frequency: float) -> int | None:
    """The counter's steps in a period. The datasheets' frequencies are rounded from these."""
    clock = setup.chip.constants.get("pwm_clock")
    return 1 << round(math.log2(clock / frequency)) if clock and mode in ("pwm", "mixed") else None


def known_dimming_frequency(setup: Setup) -> float | None:
    """None for steady light, and where the frequency would have to be assumed."""
    mode = dimming_mode(setup) or _usual_mode(setup)
    frequency, _ = _frequency_and_source(setup, mode)
    if mode == "dc" or not frequency:
        return None
    ticks = _ticks(setup, mode, frequency)
    return setup.chip.constants["pwm_clock"] / ticks if ticks else frequency


def follows_pwm_input(setup: Setup) -> bool:
    """Whether the brightness comes from a pulse train on the dimming pin."""
    if setup.fitted.choice("dimming_input") == "dc":
        return False
    return setup.means("brightness_source") != "register" or dimming_mode(setup) == "direct"


def input_range(setup: Setup) -> tuple[float, float]:
    """The frequencies that the PWM input takes."""
    constants = setup.chip.constants
    is_filtered = "filtered_in_max" in constants and dimming_mode(setup) != "direct"
    return constants["pwm_in_min"], constants["filtered_in_max" if is_filtered else "pwm_in_max"]


def _mode_and_frequency(setup: Setup, assumed: list[str]) -> tuple[str, float]:
    constants = setup.chip.constants
    mode = dimming_mode(setup)
    if "fset_gain" in constants and "dimming_input" not in setup.fitted:
        assumed.append("dimming_input is not given: filtered PWM is assumed.")
    if not mode:
        mode = _usual_mode(setup)
        assumed.append(f"The dimming mode is not known: {MODE_NAMES[mode]} is assumed.")
    if mode == "dc":
        return mode, 0.0
    frequency, source = _frequency_and_source(setup, mode)
    if not frequency:
        frequency = ASSUMED_INPUT_FREQUENCY
        if mode != "direct":
            frequency = constants.get("pwm_fallback", frequency)
        assumed.append(f"{source} is not given: {frequency:g} Hz is assumed.")
    return mode, frequency


def pin_brightness(setup: Setup, duty: float, volts: float) -> float:
    """The brightness that the dimming pin asks for, given its duty cycle or its DC level."""
    constants = setup.chip.constants
    kind = setup.fitted.choice("dimming_input") if "dc_full" in constants else ""
    if kind == "dc":
        return min(1.0, max(0.0, (constants["dc_off"] - volts) / (constants["dc_off"] - constants["dc_full"])))
    return 1 - duty if kind == "inverted" else duty


def pin_input(setup: Setup, brightness: float) -> tuple[float, str]:
    """The reverse of `pin_brightness`: what to put on the pin, and its unit."""
    constants = setup.chip.constants
    kind = setup.fitted.choice("dimming_input") if "dc_full" in constants else ""
    if kind == "dc":
        return constants["dc_off"] - brightness * (constants["dc_off"] - constants["dc_full"]), "V"
    duty = 1 - brightness if kind == "inverted" else brightness
    return duty, "%"
