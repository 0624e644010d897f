"""The simulated board against the datasheets' thresholds, times and codes."""

from typing import NamedTuple

import pytest

from devices.description.catalog import load_chip
from tests.rig.bench import ALL_CHIPS, BUS_CHIPS, connect, new_board, read_status, write


class Case(NamedTuple):
    cause: dict | str
    """Bench inputs, or a fault to inject."""
    faults: str
    state: str | None = "NORMAL"
    """A state that the chip must be in or pass through."""
    pin: bool = True
    cure: dict | None = None
    """None: only a power cycle ends it."""
    at_power_on: bool = False


def controller_cases(suffix, uvlo, recovery="FAULT_RECOVERY"):
    return [
        Case({"vin": 2.3}, f"{uvlo}{suffix}", "STANDBY", cure={"vin": 12}),
        Case({"vin": 43.1}, f"VINOVP{suffix}", "STANDBY", cure={"vin": 12}),
        Case({"switch_short": True}, f"VINOCP{suffix}", recovery, cure={"switch_short": False}),
        Case({"output_short": True}, f"BSTOCP{suffix}", recovery, cure={"output_short": False}),
        Case({"vin": 39}, f"BSTOVPH{suffix} BSTOVPL{suffix}", recovery, cure={"vin": 12}),
        Case({"temperature": 165}, f"TSD{suffix}", "STANDBY", cure={"temperature": 145}),
        Case({"iset_short": True}, f"ISET{suffix}", cure={"iset_short": False}),
    ]


def ti_cases(bus_error):
    return [
        *controller_cases("_STATUS", "VINUVLO"),
        Case({"vin": 28.6}, "BSTOVPL_STATUS", pin=False, cure={"vin": 12}),
        Case({"vdd": 2.7}, "VDDUVLO_STATUS", "STANDBY", cure={"vdd": 3.3}),
        Case({"pump_overload": True}, "CP_STATUS", "FAULT_RECOVERY", cure={"pump_overload": False}),
        Case(
            {"pump_capacitor_missing": True},
            "CP_STATUS CPCAP_STATUS",
            "FAULT_RECOVERY",
            cure={"pump_capacitor_missing": False},
        ),
        Case({"sync_lost": True}, "BSTSYNC_STATUS", cure={"sync_lost": False}),
        *(Case({f"string{n}": "open"}, f"LED_STATUS OPEN_LED LED{n}_FAULT") for n in range(1, 7)),
        Case({"string3": "short"}, "LED_STATUS SHORT_LED LED3_FAULT"),
        Case({"string5": "ground"}, "LED_STATUS GND_LED LED5_FAULT", "FAULT_RECOVERY"),
        Case({"r_led_set": "4.75k"}, "INVSTRING_STATUS", at_power_on=True),
        Case({"r_led_set": "open"}, "LEDSET_STATUS", pin=False, at_power_on=True),
        Case({"r_mode": "12k"}, "MODESEL_STATUS", pin=False, at_power_on=True),
        Case({"r_bst_fset": "open"}, "FSET_STATUS", pin=False, at_power_on=True),
        Case({"r_pwm_fset": "1k"}, "FSET_STATUS", pin=False, at_power_on=True),
        Case("CRCERR_STATUS", "CRCERR_STATUS", cure={}),
        Case(bus_error, bus_error, cure={}),
    ]


CASES = {
    "rtq4554": [
        *controller_cases("_STAT", "VINUVP"),
        Case({"vin": 34.6}, "BSTOVPL_STAT", pin=False, cure={"vin": 12}),
        Case({"ldo_overload": True}, "LDO_UV_STAT", "FAULT_RECOVERY", cure={"ldo_overload": False}),
        *(Case({f"string{n + 1}": "open"}, f"LED_STAT OPEN_LED_STAT LED{n}_FAULT") for n in range(4)),
        Case({"string2": "short"}, "LED_STAT INTERNAL_SHORT_LED_STAT LED1_FAULT"),
        Case(
            {"leds_per_string": 16},
            "LED_STAT OPEN_LED_STAT LED0_FAULT LED1_FAULT LED2_FAULT LED3_FAULT",
            "ALL_LED_FAULT",
        ),
        Case("I2C_TIMEOUT_STAT", "I2C_TIMEOUT_STAT", cure={}),
        Case("MTP_CRC_STAT", "MTP_CRC_STAT", "STANDBY", pin=False, cure={}),
        *(Case(name, name, pin=False, cure={}) for name in ("BIST_STAT", "DAC_CRC_STAT", "INT_PIN_STAT")),
    ],
    "lp8866s": ti_cases("I2C_ERROR_STATUS"),
    "lpq3336": ti_cases("IIC_ERROR_STATUS"),
    "mpq3364": [
        Case({"string1": "open"}, "FT_LEDO", None, cure={"string1": "ok"}),
        Case({"string4": "short"}, "FT_LEDS", None, cure={"string4": "ok"}),
        Case({"temperature": 170}, "FT_OTP", None, cure={"temperature": 150}),
        Case({"string2": "ground"}, "FT_LEDG", None),
        Case({"output_short": True}, "FT_UVP", None),
        Case({"switch_short": True}, "FT_OCP", None),
    ],
}


def watch(connection, seconds):
    """The states passed through, and every fault seen."""
    states = set()
    faults = set()
    for _ in range(round(seconds / 0.02)):
        connection.clock.sleep(0.02)
        words = connection.read_all()
        states.add(connection.chip.state_in(words))
        faults.update(connection.chip.faults_in(words))
    return states, faults


@pytest.mark.parametrize("chip", BUS_CHIPS)
def test_the_table_covers_every_fault(chip):
    assert {name for case in CASES[chip] for name in case.faults.split()} == load_chip(chip).faults.keys()


@pytest.mark.parametrize(
    ("chip", "case"), [pytest.param(chip, case, id=f"{chip}-{case.cause}") for chip in CASES for case in CASES[chip]]
)
@pytest.mark.sampled
def test_a_fault_from_cause_to_clearing(chip, case):
    connection, board = connect(chip)
    original = board.circuit
    expected = set(case.faults.split())
    healthy = "NORMAL" if case.state else None
    if chip == "rtq4554":
        write(connection, {"BYP_BIST": 0, "BYP_MTP_CRC": 0})
    assert watch(connection, 0.04) == ({healthy}, set())
    assert board.observe().interrupt is False

    board.inject(case.cause) if isinstance(case.cause, str) else board.set(case.cause)
    if case.at_power_on:
        board.power_cycle()
    states, faults = watch(connection, 0.7)
    assert case.state in states
    assert faults == expected
    assert board.observe().interrupt == case.pin

    if case.cure or "ground" in str(case.cause):  # the cause is still there, so the fault comes back
        connection.clear_faults(faults)
        assert watch(connection, 0.7)[1] == expected

    if case.cure is None:
        board.state.inputs.clear()
        board.fit(original)
        assert watch(connection, 0.2)[1], "it outlasts its cause"
        board.power_cycle()
    else:
        board.set(case.cure)
        assert watch(connection, 0.6)[1] == expected, "it stays latched until it is cleared or read"
        connection.clear_faults(expected)
    connection.clock.sleep(1.5)
    assert watch(connection, 0.04) == ({healthy}, set())
    assert board.observe().interrupt is False
    assert all(board.observe().string_currents)


@pytest.mark.parametrize(
    ("cause", "name", "lit", "recovers"),
    [
        ({"string2": "open"}, "led-open", 5, False),
        ({"string2": "short"}, "led-short", 5, False),
        ({"output_short": True}, "output-short", 0, False),
        ({"temperature": 150}, "overheat", 0, True),
    ],
)
def test_the_mpq3386_fails_through_its_pins(cause, name, lit, recovers):
    board = new_board("mpq3386")

    def after_a_while():
        board.clock.sleep(0.3)
        return board.observe().causes, sum(map(bool, board.observe().string_currents))

    board.set(cause)
    assert after_a_while() == ({name}, lit)
    board.set({"string2": "ok", "output_short": False, "temperature": 60})
    assert after_a_while()[1] == (6 if recovers else lit)
    board.set({"enable": False})
    board.set({"enable": True})
    assert after_a_while() == (set(), 6)
    assert not any(board.acknowledges(address) for address in range(0x78))


@pytest.mark.parametrize(
    ("chip", "name", "steps"),
    [
        ("rtq4554", "vin", [(42.9, 1), (43.1, 0), (40.7, 0), (12, 1)]),
        ("rtq4554", "vin", [(2.44, 0), (4.2, 0), (4.4, 1)]),
        ("lp8866s", "vin", [(3.3, 0), (3.7, 0), (3.8, 1)]),
        ("lp8866s", "vdd", [(2.81, 1), (2.79, 0), (2.85, 0), (2.95, 1)]),
        ("lp8866s", "temperature", [(164, 1), (165, 0), (146, 0), (145, 1)]),
        ("mpq3364", "vin", [(3.05, 1), (2.95, 0), (3.05, 0), (3.15, 1)]),
        ("mpq3364", "temperature", [(169, 1), (170, 0), (151, 0), (150, 1)]),
        ("mpq3386", "vin", [(3.8, 1), (3.7, 0), (3.8, 0), (3.95, 1)]),
    ],
)
def test_thresholds_and_hysteresis(chip, name, steps):
    board = new_board(chip)
    board.set({"topology": "sepic"} if chip == "rtq4554" else {})  # a boost would trip on its output first
    for value, runs in steps:
        board.set({name: value})
        board.clock.sleep(0.09)
        assert (board.observe().phase == "normal") == bool(runs), value


def durations(board, milliseconds):
    phases = {}
    for _ in range(milliseconds):
        board.clock.sleep(0.001)
        phase = board.observe().phase
        phases[phase] = phases.get(phase, 0) + 1
    return phases


@pytest.mark.parametrize(
    ("chip", "state", "normal"), [("rtq4554", (0x2E, 0xA4), b"\x0d\x00"), ("lp8866s", (0x2A, 0x14), b"\x10\x00")]
)
def test_start_up_recovery_and_discharge_times(chip, state, normal):
    board = new_board(chip)
    board.power_cycle()
    assert not board.acknowledges(state[0])
    times = durations(board, 100)
    assert times["soft-start"] == 25
    assert times["boost-start"] == 50
    assert board.read(*state, 2) == normal
    board.set({"switch_short": True})
    board.set({"switch_short": False})
    assert durations(board, 300)["recovery"] in (99, 100)
    board.set({"enable": False})
    assert durations(board, 500) in ({"discharge": 399, "off": 101}, {"discharge": 400, "off": 100})
    assert not board.acknowledges(state[0])


@pytest.mark.parametrize(("chip", "delay"), [("rtq4554", 100), ("lp8866s", 110)])
def test_the_overcurrent_delay(chip, delay):
    board = new_board(chip)
    board.set({"output_short": True})
    assert durations(board, 150)["normal"] == delay


@pytest.mark.parametrize("chip", ALL_CHIPS)
def test_the_demo_starts_lit_and_healthy(chip):
    seen = new_board(chip).observe()
    assert seen.phase == "normal"
    assert seen.causes == set()
    assert {round(share, 3) for share in seen.string_brightness} == {0.6}


def test_the_brightness_path_feeds_the_read_outs():
    connection, board = connect("rtq4554")
    write(connection, {"BRT_MODE": 2, "DP_BRT": 6554, "DIMMING_MODE": 1, "LED_PWM_ISW_THR": 1})
    connection.clock.sleep(1)
    words = connection.read_all()
    assert words[0x2AA] == 0x3FF
    assert words[0x2A8] / 0xFFFF == pytest.approx(0.4, abs=1e-3)
    assert words[0x2A6] / 0xFFFF == pytest.approx(0.6)
    assert (8.2 + 1) * 1.21 + 820e3 * 18.9e-9 * words[0x2AC] == pytest.approx(board.observe().output_voltage, abs=0.02)
    write(connection, {"DIMMING_MODE": 2})
    connection.clock.sleep(0.01)
    assert connection.read_all()[0x2A8] / 0xFFFF == pytest.approx(0.6), "direct PWM follows the pin"


@pytest.mark.parametrize(
    ("chip", "settings", "cause"),
    [
        ("rtq4554", {"LED1_SHORT_DIS": 1}, {"string2": "short"}),
        ("lp8866s", {"LED2_SHORT_DISABLE": 1}, {"string2": "short"}),
        ("rtq4554", {"LED_SHORT_THR": 7}, {"string2_leds": 9, "string2_vf": 2.9}),
        ("rtq4554", {"BRT_LED_SHORT_DIS": 255}, {"string2": "short"}),
        ("mpq3364", {"TH_S": 3}, {"string2_leds": 10}),
        ("mpq3364", {"CH": 3}, {"string4": "open"}),
    ],
)
def test_a_setting_suppresses_its_fault(chip, settings, cause):
    for codes, is_found in (({}, True), (settings, False)):
        connection, board = connect(chip)
        write(connection, codes)
        board.set(cause)
        assert bool(watch(connection, 0.3)[1]) == is_found


@pytest.mark.parametrize("mask", ["TSD_INT_EN", "GLOBAL_INT_EN"])
def test_a_mask_holds_the_pin_but_not_the_bit(mask):
    connection, board = connect("lp8866s")
    write(connection, {mask: 0})
    board.set({"temperature": 170})
    assert watch(connection, 0.02)[1] == {"TSD_STATUS"}
    assert board.observe().interrupt is False


def test_one_bit_of_a_pair_clears_nothing_and_detail_bits_outlast_a_clear():
    board = new_board("lp8866s")
    board.set({"string1": "open"})
    board.clock.sleep(1)
    for high_byte, left in ((0x04, b"\x41\x04"), (0x02, b"\x41\x04"), (0x06, b"\x41\x00")):
        board.write(0x2A, bytes([0x12, 0, high_byte]))
        assert board.read(0x2A, 0x12, 2) == left


def test_the_straps_give_what_a_real_board_reported():
    board = new_board("lp8866s")
    board.set({"r_mode": "4.75k", "r_led_set": "42.2k", "r_bst_fset": "11k", "r_pwm_fset": "124k", "strings": 2})
    board.power_cycle()
    board.clock.sleep(0.1)
    assert board.read(0x2B, 0x1E, 2) == b"\x21\x76"


@pytest.mark.parametrize(
    ("chip", "part", "address"),
    [("rtq4554", {"address_pin": "high"}, 0x3C), ("mpq3364", {"r_adr": 0}, 0x3A), ("mpq3364", {"r_adr": "50k"}, 0x39)],
)
def test_address_straps(chip, part, address):
    board = new_board(chip)
    board.set(part)
    board.power_cycle()
    board.clock.sleep(0.1)
    assert [at for at in board.chip.bus.addresses if board.acknowledges(at)] == [address]


def test_a_shorted_iset_quarters_the_current():
    connection, board = connect("lp8866s")
    board.set({"iset_short": True, "pwm_duty": "100 %"})
    connection.clock.sleep(1)
    assert connection.read_all()[0x02] == 0x3FF
    assert board.observe().string_currents[0] == pytest.approx(0.070, abs=1e-3)
    assert read_status(connection).faults == ("ISET_STATUS",)
