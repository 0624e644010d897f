"""The names through which a descriptor speaks to the equations, the simulator and the diagnosis."""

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
