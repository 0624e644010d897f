"""The register maps, model-labelled from the datasheets without sight of the descriptors.

A simulator built from a descriptor repeats its mistakes, so the tests check the descriptors against this second
reading. Change it only on a datasheet's evidence, never to match a descriptor.

MAPS            chip -> address -> (reset word, field -> (high bit, low bit, kind)); reserved bits are left out
VALUES          chip -> field -> code -> seconds, hertz, volts or a fraction; a code that means "off" is left out
RESERVED_CODES  chip -> writable field -> codes that are reserved, unused or not listed

Kinds: "rw"; "enable" (reads 0 or 2, is written 1 or 3); "status" and its "clear"; "r"; "read-clear"; "command".
"""


def _bits(kind, **positions):
    """Fields of one kind, each given as a bit or as (high bit, low bit)."""
    return {name: (at, at, kind) if isinstance(at, int) else (*at, kind) for name, at in positions.items()}


def _enables(**high_bits):
    """Two-bit interrupt enables, each given by its stem and its high bit."""
    return {f"{stem}_INT_EN": (bit, bit - 1, "enable") for stem, bit in high_bits.items()}


def _pairs(status, clear, status_bits):
    """Status bits, each with its clear bit just below it."""
    fields = {}
    for stem, bit in status_bits.items():
        fields[f"{stem}_{status}"] = (bit, bit, "status")
        fields[f"{stem}_{clear}"] = (bit - 1, bit - 1, "clear")
    return fields


def _stat_clr(**status_bits):
    return _pairs("STAT", "CLR", status_bits)


def _status_clear(**status_bits):
    return _pairs("STATUS", "CLEAR", status_bits)


def _codes(*values):
    """Values for the codes 0, 1, 2 and so on."""
    return dict(enumerate(values))


_RTQ4554 = {
    0x020: (0x0000, _bits("rw", BRT_MODE=(1, 0))),
    0x028: (0xFFFF, _bits("rw", DP_BRT=(15, 0))),
    0x040: (0x00B0, _bits("rw", DITHER_SEL=(15, 13), SLOPE_SEL=(7, 5), SLOPE_EN=4, DIMMING_MODE=(1, 0))),
    0x042: (0x0000, _bits("rw", PWM_MIN_LIM_EN=15)),
    0x04E: (0x280A, _enables(BSTSYNC=15, VINOCP=13, ISET=11, BIST=9, MTP_CRC=5, VINOVP=3, VINUVP=1)),
    0x050: (0xAA22, _enables(GLOBAL=15, BSTOVPH=13, LDO_UV=11, I2C_TIMEOUT=9, BSTOCP=5, TSD=1)),
    0x052: (0x0080, _enables(LED=7)),
    0x054: (0x0000, _stat_clr(BSTOVPH=15, ISET=13, LDO_UV=11, I2C_TIMEOUT=9, BSTOVPL=7, BSTOCP=5, BIST=3, TSD=1)),
    0x056: (
        0x0000,
        _bits("r", LED3_FAULT=13, LED2_FAULT=12, LED1_FAULT=11, LED0_FAULT=10)
        | _bits("r", OPEN_LED_STAT=9, INTERNAL_SHORT_LED_STAT=8)
        | _stat_clr(LED=7, MTP_CRC=3, DAC_CRC=1),
    ),
    0x058: (0x0000, _stat_clr(VINOCP=13, INT_PIN=9, VINOVP=3, VINUVP=1)),
    0x0FE: (0x0000, _bits("command", MTP_PROGRAMMING=15, MTP_READ=8)),
    0x1C2: (0x0FFF, _bits("rw", LED0_SHORT_DIS=15, LED_CURRENT=(11, 0))),
    0x1C4: (0x0000, _bits("rw", LED1_SHORT_DIS=15)),
    0x1C6: (0x0000, _bits("rw", LED2_SHORT_DIS=15)),
    0x1C8: (0x0000, _bits("rw", LED3_SHORT_DIS=15)),
    0x28A: (0x0800, _bits("rw", LED_SHORT_THR=(11, 9))),
    0x2A4: (0x0000, _bits("r", FSM_LIVE_STAT=(4, 0))),
    0x2A6: (0x0000, _bits("r", PWM_INPUT_STAT=(15, 0))),
    0x2A8: (0x0000, _bits("r", LED_PWM_STAT=(15, 0))),
    0x2AA: (0x0000, _bits("r", ILED_STAT=(11, 0))),
    # Table 28's field list has 11:0, but its diagram, its description and the text below it all give 11 bits.
    0x2AC: (0x0000, _bits("r", BST_STAT=(10, 0))),
    0x2AE: (0x000A, _bits("rw", PWM_FREQ_SEL=(8, 6), BST_FREQ_SEL=(5, 3), LED_STRING_CFG=(2, 0))),
    0x2B0: (
        0xCC03,
        _bits("rw", BYP_BIST=15, BYP_MTP_CRC=14, VIN_UVLO=(13, 12), BST_GATE_DRV=(11, 10), PL_TSS=9, WTP_EN=8)
        | _bits("rw", ILED_RISE_SR=(7, 6), ILED_FALL_SR=(5, 4), PWM_FSET_SEL=1, BST_FSET_SEL=0),
    ),
    0x2B2: (
        0xA2AC,
        _bits("rw", LED_HR_THR=(15, 13), LED_HYS_THR=(12, 10), SEQ_CTRL=9, LED_PWM_ISW_THR=8)
        | _bits("rw", MRSS_SEL=(7, 6), MRSS_FREQ=(5, 4), MRSS_RANGE=(3, 2), MOS_SEL=1, RANDOM_SEL=0),
    ),
    0x2B4: (
        0xDE2C,
        _bits("rw", SYNC_SEL=15, SYNC_EN_SS=14, DAC_CRC_EN=13, DISCH_SEL=(12, 11), SHORT_FLT_CNT=(10, 9))
        | _bits("rw", LED_FLTR_TIME_RISE=(7, 2)),
    ),
    0x2B6: (0x0304, _bits("rw", BRT_LED_SHORT_DIS=(15, 8), LED_SHORT_LOW_BRT_DIS=7, LED_GLOBAL_FLTR_TIME=(5, 0))),
    0x2B8: (0x000A, _bits("r", READ_DEVICE_INF=(3, 0))),
}

_LP8866S = {
    0x00: (0x0000, _bits("rw", DISPLAY_BRT=(15, 0))),
    0x02: (0x0FFF, _bits("rw", LED_CURRENT=(11, 0))),
    0x04: (
        0x08A3,
        _bits("rw", SPREAD_PSEUDO_EN=14, SPREAD_MOD_FREQ=(13, 12), SPREAD_RANGE=(11, 10), BRT_MODE=(9, 8))
        | _bits("rw", SLOPE_SELECT=(7, 5), DITHER_SELECT=(4, 2), ADV_SLOPE_ENABLE=1),
    ),
    0x06: (0x0100, _bits("rw", EN_LED_GND_DETECT=8, **{f"LED{n}_SHORT_DISABLE": n - 1 for n in range(1, 7)})),
    0x08: (0x2AAA, _enables(BSTSYNC=13, CP=11, CPCAP=9, VINOCP=7, VDDUVLO=5, VINOVP=3, VINUVLO=1)),
    0x0A: (0xA028, _enables(TSD=15, ISET=13, LEDSET=11, MODE=9, FSET=7, BSTOCP=5, BSTOVPH=3)),
    0x0C: (0x00AA, _enables(GLOBAL=7, I2C_ERROR=5, INVSTRING=3, LED=1)),
    0x0E: (0x0000, _status_clear(CRCERR=15, BSTSYNC=13, CP=11, CPCAP=9, VINOCP=7, VDDUVLO=5, VINOVP=3, VINUVLO=1)),
    0x10: (0x0000, _status_clear(TSD=15, ISET=13, LEDSET=11, MODESEL=9, FSET=7, BSTOCP=5, BSTOVPH=3, BSTOVPL=1)),
    0x12: (
        0x0000,
        _status_clear(I2C_ERROR=14, INVSTRING=12, LED=10)
        | _bits("r", GND_LED=8, SHORT_LED=7, OPEN_LED=6, **{f"LED{n}_FAULT": n - 1 for n in range(1, 7)}),
    ),
    0x14: (0x0000, _bits("r", FSM_LIVE_STATUS=(4, 0))),
    0x16: (0x0000, _bits("r", PWM_INPUT_STATUS=(15, 0))),
    0x18: (0x0000, _bits("r", PWM_OUTPUT_STATUS=(15, 0))),
    0x1A: (0x0000, _bits("r", LED_CURRENT_STATUS=(11, 0))),
    0x1C: (0x0000, _bits("r", VBOOST_STATUS=(10, 0))),
    0x1E: (
        0x0000,
        _bits("r", AUTO_PWM_FREQ_SEL=(14, 12), AUTO_LED_STRING_CFG=(10, 8), AUTO_BOOST_FREQ_SEL=(5, 3))
        | _bits("r", MODE_SEL=(2, 0)),
    ),
}

# LPQ3336 differs in one spelling and one bit. Its tables mark even the diagnostics R/W; they are taken as read-only.
_LPQ3336 = {
    address: (reset, {name.replace("I2C_", "IIC_"): field for name, field in fields.items()})
    for address, (reset, fields) in _LP8866S.items()
}
_LPQ3336[0x04][1].update(_bits("rw", EN_MIN_PWM_LIMIT=0))

_MPQ3364 = {
    0x00: (0x02, _bits("rw", OTID=7, MODE=(6, 5), MIXTP=4, MIXFR=3, FSPMF=(2, 1), FSPR=0)),
    0x01: (0x28, _bits("rw", PSE=7, TH_S=(6, 5), FSW=(4, 3), CH=(2, 0))),
    0x02: (
        0x00,
        _bits("rw", SEN=7, DISABLE_IC=6)
        | _bits("read-clear", FT_LEDG=5, FT_OTP=4, FT_UVP=3, FT_OCP=2, FT_LEDS=1, FT_LEDO=0),
    ),
    # The default is printed with eight bits for a field of six, so only the 0x27 within the field is certain.
    0x03: (0x67, _bits("r", ID=(5, 0))),
}

MAPS = {"rtq4554": _RTQ4554, "lp8866s": _LP8866S, "lpq3336": _LPQ3336, "mpq3364": _MPQ3364}

_PWM_FREQUENCIES = _codes(152, 305, 610, 1221, 2441, 4883, 9766, 19531)
_EDGE_TIMES = _codes(25e-9, 50e-9, 100e-9, 200e-9)
_FILTER_TIMES = {code: 4 * code / 20e6 for code in range(64)}  # four clocks of 20 MHz a step

_LP8866S_VALUES = {
    "SPREAD_MOD_FREQ": _codes(200, 500, 800, 1200),
    "SPREAD_RANGE": _codes(0.033, 0.043, 0.053, 0.072),
    "SLOPE_SELECT": {1: 0.001, 2: 0.002, 3: 0.05, 4: 0.1, 5: 0.2, 6: 0.3, 7: 0.5},
    "AUTO_PWM_FREQ_SEL": _PWM_FREQUENCIES,
    "AUTO_BOOST_FREQ_SEL": _codes(100e3, 200e3, 303e3, 400e3, 500e3, 1818e3, 2000e3, 2222e3),
}

VALUES = {
    "rtq4554": {
        "SLOPE_SEL": _codes(0, 0.001, 0.064, 0.128, 0.256, 0.512, 0.768, 1.024),
        "LED_SHORT_THR": _codes(2.6, 3.0, 3.4, 3.8, 4.2, 4.8, 5.2, 6.0),
        # Table 29 rounds both frequencies; these are from tables 1 and 2.
        "PWM_FREQ_SEL": _PWM_FREQUENCIES,
        "BST_FREQ_SEL": _codes(303e3, 400e3, 606e3, 800e3, 1000e3, 1250e3, 1667e3, 2200e3),
        "VIN_UVLO": _codes(2.8, 3.8, 5.3, 7.3),  # the nominal labels, not the thresholds of section 12
        "PL_TSS": _codes(0.025, 0.05),
        "ILED_RISE_SR": _EDGE_TIMES,
        "ILED_FALL_SR": _EDGE_TIMES,
        "LED_HR_THR": _codes(0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7),
        "LED_HYS_THR": _codes(0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5),
        "LED_PWM_ISW_THR": _codes(0.125, 0.25),
        "MRSS_FREQ": _codes(11e3, 15e3, 20e3, 30e3),
        "MRSS_RANGE": _codes(0.0368, 0.046, 0.0552, 0.0713),
        "DISCH_SEL": {1: 0.1, 2: 0.2, 3: 0.4},
        "SHORT_FLT_CNT": _codes(0.002, 0.003, 0.004, 0.005),
        "LED_FLTR_TIME_RISE": _FILTER_TIMES,
        "LED_GLOBAL_FLTR_TIME": _FILTER_TIMES,
    },
    "lp8866s": _LP8866S_VALUES,
    "lpq3336": _LP8866S_VALUES,
    "mpq3364": {
        "MIXTP": _codes(0.25, 0.125),
        "MIXFR": _codes(200, 23e3),
        # FSPMF and FSPR are fractions of the switching frequency.
        "FSPMF": _codes(1 / 100, 1 / 150, 1 / 200),
        "FSPR": _codes(1 / 10, 1 / 16),
        "TH_S": _codes(2.5, 5.0, 7.5, 10.0),
        "FSW": _codes(200e3, 400e3, 1e6, 2.2e6),
    },
}

_LP8866S_RESERVED = {"BRT_MODE": [1, 3], "DITHER_SELECT": [5, 6, 7]}

RESERVED_CODES = {
    "rtq4554": {"BRT_MODE": [1, 3], "DITHER_SEL": [5, 6, 7], "LED_STRING_CFG": [0, 1, 5, 6, 7]},
    "lp8866s": _LP8866S_RESERVED,
    "lpq3336": _LP8866S_RESERVED,
    "mpq3364": {"MODE": [3], "CH": [6, 7]},
}
