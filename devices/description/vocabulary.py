"""The names through which a descriptor speaks to the equations, the simulator and the diagnosis.

A controller has an external switch and a feedback divider, and a converter its own switch and an OVP divider.
"""

ROLES = frozenset(
    {
        # Brightness path
        "brightness",
        "brightness_source",
        "current",
        "dimming_mode",
        "mix_threshold",
        "pwm_frequency",
        "strings",
        "phase_shift",
        "dither",
        "pulse_skipping",
        "slope_time",
        "slope_shape",
        # Power stage
        "start",
        "boost_frequency",
        "uvlo",
        "soft_start",
        "discharge",
        "headroom",
        "headroom_hysteresis",
        "input_fet",
        "spread_enable",
        "spread_gate",
        "spread_range",
        "spread_rate",
        # Protection
        "short_threshold",
        "short_delay",
        "short_dim_level",
        "short_when_dim",
        "all_short",
        "ground_detect",
        "thermal_foldback",
        "bypass_self_test",
        "bypass_crc",
        "interrupts",
        # Read-outs
        "state",
        "pwm_in",
        "pwm_out",
        "current_out",
        "boost_code",
    }
)
"""A role is the job of a register field, whatever the chip calls it."""


_SHARED = (
    "iset_gain",
    "current_max",
    "vin_min",
    "vin_max",
    "vout_max",
    "duty_max",
    "theta_ja",
    "junction_max",
    "shutdown_temperature",
    "shutdown_hysteresis",
    "min_pulse",
    "pwm_in_min",
    "pwm_in_max",
    "inductor_margin",
    "headroom",
)

REQUIRED_CONSTANTS = {
    "controller": (
        *_SHARED,
        "current_min",
        "pwm_clock",
        "reference",
        "boost_step",
        "boost_current",
        "fb_ovp_low",
        "fb_ovp_high",
        "fb_uvp",
        "uvp_delay",
        "output_ovp",
        "vin_ovp",
        "vin_ovp_hysteresis",
        "cycle_sense",
        "input_sense",
        "boost_start",
        "initial_boost",
        "recovery_time",
        "logic_off",
        "ratio_max",
        "iset_short",
    ),
    "converter": (
        *_SHARED,
        "uvlo_rising",
        "uvlo_falling",
        "ovp_reference",
        "switch_limit",
        "switch_resistance",
        "short_delay",
        "boost_start",
    ),
}

# A role and a constant of the same name say the same thing: one for a setting, the other for a fixed figure.
REQUIRED_ROLES_OR_CONSTANTS = {
    "controller": ("soft_start", "discharge", "headroom_hysteresis", "short_threshold", "short_delay", "mix_threshold"),
    "converter": ("short_threshold",),
}
REQUIRED_ROLES = {
    "controller": ("state", "dimming_mode", "pwm_frequency", "boost_frequency", "strings", "current", "boost_code"),
    "converter": (),
}

# Constants that only make sense together.
CONSTANT_GROUPS = (
    ("uvlo_threshold", "uvlo_bias"),
    ("vdd_rising", "vdd_falling"),
    ("dc_full", "dc_off", "fset_gain", "osc_high", "osc_low"),
    ("foldback_start", "foldback_floor"),
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The other words that mean something to the app. A descriptor may use no others. Constants are in SI units, and these
# few do not explain themselves:
# - deep_pulse, deep_level: under pulses shorter than the first, the output is held at the second's share of OVP
# - dim_headroom: the lowest sink's voltage under deep analog dimming
# - light_current: the LED current at which ratio_max_light holds
# - own_current: what the chip itself takes from the main supply
# - own_power_slow, own_power_fast, own_power: what it takes from a logic supply below and above 1 MHz, and at most
# - start_check: the voltage that the OVP pin must have before the converter starts
# - switch_limit_most: the highest figure that the datasheet gives for a built-in switch's limit
# - skip_floor: the lowest frequency to which skipping pulses may lead
# - sth_gain: the short threshold's volts for each ohm of r_sth
_OPTIONAL_CONSTANTS = _words(
    """
    advanced_slope_min all_short_delay ambient_max ambient_min analog_ratio boost_margin c_coupling c_in c_out
    deep_level deep_pulse dim_headroom divider_boost_max divider_boost_min divider_headroom divider_margin
    divider_sepic_max divider_sepic_min duty_max_fast duty_max_typical filtered_in_max freq_gain freq_max freq_min
    ground_delay headroom_share inductor_by_equation inductor_osc_high inductor_osc_low input_hysteresis
    junction_absolute_max light_current off_time off_time_fast on_time on_time_fast ovp_margin own_current own_power
    own_power_fast own_power_slow pin_max pwm_fallback ratio_max_light ratio_max_sepic saturation sense_max
    sense_min skip_floor start_check sth_gain string_retry switch_limit_most switch_limit_typical vcc_vin_min
    vin_absolute_max vin_start vout_max_sepic vout_min_boost vout_min_sepic
    """
)
CONSTANTS = _OPTIONAL_CONSTANTS.union(ROLES, *REQUIRED_CONSTANTS.values(), *CONSTANT_GROUPS)
TABLES = _words("inductor_boost inductor_sepic uvlo_falling uvlo_rising")
PINS = _words("dimming dimming_inverted interrupt unused")
CAUSES = _words(
    """
    boost-high boost-low boost-overshoot bus-crc bus-timeout interrupt-pin iset-short ldo-low led-any led-ground
    led-open led-short memory-crc output-short overheat pump-capacitor pump-low self-test strap string switch-current
    sync-lost unused-output vdd-low vin-current vin-high vin-low
    """
)
MEANINGS = _words(
    """
    advanced dc direct disabled discharge grouped hold latched linear load mixed n normal off on p pin power-up pwm
    recovery register run standby start
    """
)
"""What a field's code may select, given as its `means`."""
