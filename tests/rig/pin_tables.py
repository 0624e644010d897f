"""Five datasheets' pin tables, model-labelled in a second reading that was made without sight of the descriptors.

The datasheets' figures were not at hand, so WIRING rests on pin tables, parts lists and prose. A set holds every
connection described, alternatives included (such as the one for an unused pin).
"host" on a control pin is inferred.
"""

# fmt: off
PINS = {
    "rtq4554": {
        "WQFN-24SL": {  # section 8; the pad is numbered 25 there
            1: "SCL", 2: "SS_ADDR", 3: "SGND", 4: "SD", 5: "VSEN_N", 6: "VSEN_P", 7: "VLDO", 8: "GD", 9: "PGND",
            10: "ISNS", 11: "FB", 12: "DISCHG", 13: "NC", 14: "NC", 15: "LED3", 16: "LED_GND", 17: "LED2",
            18: "LED1", 19: "LED0", 20: "ISET", 21: "EN", 22: "INT", 23: "PWM", 24: "SDA", "EP": "GND",
        },
    },
    "lp8866s": {
        "HTSSOP-38": {  # table 5-1
            1: "VDD", 2: "EN", 3: "C1N", 4: "C1P", 5: "CPUMP", 6: "CPUMP", 7: "GD", 8: "PGND", 9: "PGND",
            10: "ISNS", 11: "ISNSGND", 12: "ISET", 13: "FB", 14: "NC", 15: "DISCHARGE", 16: "NC", 17: "OUT6",
            18: "OUT5", 19: "OUT4", 20: "OUT3", 21: "OUT2", 22: "OUT1", 23: "NC", 24: "INT", 25: "SDA", 26: "SCL",
            27: "BST_SYNC", 28: "PWM", 29: "SGND", 30: "LED_SET", 31: "PWM_FSET", 32: "BST_FSET", 33: "MODE",
            34: "DGND", 35: "UVLO", 36: "VSENSE_P", 37: "VSENSE_N", 38: "SD", "EP": "LED_GND",
        },
    },
    "lpq3336": {
        "QFN5X5-32": {  # section 8; the pad is numbered 33 there
            1: "OUT6", 2: "OUT5", 3: "OUT4", 4: "LED_GND", 5: "OUT3", 6: "OUT2", 7: "OUT1", 8: "INT", 9: "SDA",
            10: "SCL", 11: "BST_SYNC", 12: "PWM", 13: "SGND", 14: "LED_SET", 15: "PWM_FSET", 16: "BST_FSET",
            17: "MODE", 18: "UVLO", 19: "VSENSE_P", 20: "VSENSE_N", 21: "SD", 22: "VDD", 23: "EN", 24: "C1N",
            25: "C1P", 26: "CPUMP", 27: "GD", 28: "PGND", 29: "ISNS", 30: "ISNSGND", 31: "ISET", 32: "FB",
            "EP": "EPAD",
        },
    },
    "mpq3364": {
        "QFN-24": {  # pin 3's name has a stray space after the slash in the table
            1: "DIM", 2: "MIX/AD", 3: "FREQ/SYNC", 4: "EN", 5: "SCL/PSE", 6: "SDA/PSE", 7: "COMP", 8: "FF",
            9: "ISET", 10: "AGND", 11: "AGND", 12: "AGND", 13: "LED4", 14: "LED3", 15: "LED2", 16: "LED1",
            17: "PGND", 18: "SW", 19: "OVP", 20: "STH", 21: "ADR", 22: "VCC", 23: "SD", 24: "VIN", "EP": "AGND",
        },
    },
    "mpq3386": {
        "QFN-24": {  # the table has no row for the pad; the layout section joins it to GND
            1: "EN", 2: "OSC", 3: "FSET", 4: "PWMO", 5: "GND", 6: "PWMI", 7: "LED6", 8: "LED5", 9: "LED4",
            10: "LED3", 11: "ISET", 12: "LED2", 13: "LED1", 14: "NC", 15: "Vout", 16: "OVP", 17: "PGND2",
            18: "PGND1", 19: "SW1", 20: "SW2", 21: "VFAULT", 22: "COMP", 23: "VIN", 24: "VCC", "EP": "GND",
        },
    },
}

WIRING = {
    "rtq4554": {
        "SCL": {"host", "pull-up"}, "SDA": {"host", "pull-up"}, "INT": {"host", "pull-up"},  # pull-ups only implied
        "EN": {"host"}, "PWM": {"host"}, "SS_ADDR": {"level"},
        "VSEN_P": {"supply", "input sense"}, "VSEN_N": {"input sense", "supply"}, "SD": {"input gate"},
        "VLDO": {"capacitor to ground"}, "GD": {"switch gate"}, "ISNS": {"switch sense"},
        "FB": {"output divider"}, "DISCHG": {"output"}, "ISET": {"resistor to ground"}, "NC": {"none"},
        "LED0": {"string", "ground"}, "LED1": {"string", "ground"}, "LED2": {"string", "ground"},
        "LED3": {"string", "ground"},
        "SGND": {"ground"}, "PGND": {"ground"}, "LED_GND": {"ground"}, "GND": {"ground"},
    },
    "lp8866s": {
        "VDD": {"logic supply", "capacitor to ground"}, "CPUMP": {"capacitor to ground", "logic supply"},
        "C1N": {"flying capacitor", "none"}, "C1P": {"flying capacitor", "none"},
        "EN": {"host"}, "PWM": {"host", "ground"}, "BST_SYNC": {"level", "host"},
        "INT": {"host", "pull-up"}, "SDA": {"host", "pull-up"}, "SCL": {"host", "pull-up"},
        "GD": {"switch gate"}, "ISNS": {"switch sense"}, "ISNSGND": {"ground", "switch sense"},
        "FB": {"output divider"}, "DISCHARGE": {"output"}, "UVLO": {"supply divider"}, "NC": {"none"},
        "VSENSE_P": {"supply", "input sense"}, "VSENSE_N": {"input sense", "supply"}, "SD": {"input gate", "none"},
        "ISET": {"resistor to ground"}, "LED_SET": {"resistor to ground"}, "MODE": {"resistor to ground"},
        "PWM_FSET": {"resistor to ground"}, "BST_FSET": {"resistor to ground"},
        "OUT1": {"string", "ground"}, "OUT2": {"string", "ground"}, "OUT3": {"string", "ground"},
        "OUT4": {"string", "ground"}, "OUT5": {"string", "ground"}, "OUT6": {"string", "ground"},
        "PGND": {"ground"}, "SGND": {"ground"}, "DGND": {"ground"}, "LED_GND": {"ground"},
    },
    "lpq3336": {  # the text leaves the far end of the setting resistors, and UVLO's lower resistor, unstated
        "VDD": {"logic supply", "capacitor to ground"}, "CPUMP": {"capacitor to ground", "logic supply"},
        "C1N": {"flying capacitor", "none"}, "C1P": {"flying capacitor", "none"},
        "EN": {"host"}, "PWM": {"host", "ground"}, "BST_SYNC": {"level", "host"},
        "INT": {"host", "pull-up"}, "SDA": {"host", "pull-up"}, "SCL": {"host", "pull-up"},
        "GD": {"switch gate"}, "ISNS": {"switch sense"}, "ISNSGND": {"ground", "switch sense"},
        "FB": {"output divider"}, "UVLO": {"supply divider"},
        "VSENSE_P": {"supply", "input sense"}, "VSENSE_N": {"input sense", "supply"}, "SD": {"input gate", "none"},
        "ISET": {"resistor to ground"}, "LED_SET": {"resistor to ground"}, "MODE": {"resistor to ground"},
        "PWM_FSET": {"resistor to ground"}, "BST_FSET": {"resistor to ground"},
        "OUT1": {"string", "ground"}, "OUT2": {"string", "ground"}, "OUT3": {"string", "ground"},
        "OUT4": {"string", "ground"}, "OUT5": {"string", "ground"}, "OUT6": {"string", "ground"},
        "PGND": {"ground"}, "SGND": {"ground"}, "LED_GND": {"ground"}, "EPAD": {"ground"},
    },
    "mpq3364": {
        "VIN": {"supply", "capacitor to ground"}, "VCC": {"capacitor to ground"}, "SD": {"input gate", "none"},
        "DIM": {"host"}, "EN": {"host"}, "FF": {"host", "pull-up"},  # pull-up inferred from the open drain
        "SCL/PSE": {"host", "pull-up", "ground"}, "SDA/PSE": {"host", "pull-up", "ground"},
        "MIX/AD": {"resistor to ground", "none"}, "FREQ/SYNC": {"resistor to ground", "host", "none"},
        "STH": {"resistor to ground", "none"}, "ADR": {"resistor to ground", "none"},
        "COMP": {"capacitor to ground"},  # inferred: the text names no network
        "ISET": {"resistor to ground"}, "SW": {"switch node"}, "OVP": {"output divider"},
        "LED1": {"string"}, "LED2": {"string", "ground"}, "LED3": {"string", "ground"}, "LED4": {"string", "ground"},
        "AGND": {"ground"}, "PGND": {"ground"},
    },
    "mpq3386": {
        "VIN": {"supply", "capacitor to ground"}, "VCC": {"capacitor to ground", "logic supply"},
        "EN": {"host"}, "OSC": {"level", "none"}, "FSET": {"capacitor to ground", "resistor to ground"},
        "PWMO": {"capacitor to ground", "host"}, "PWMI": {"host", "none"},
        "COMP": {"capacitor to ground"},  # alone, or with a resistor in series
        "ISET": {"resistor to ground"}, "Vout": {"output"}, "OVP": {"output divider"}, "NC": {"none"},
        "SW1": {"switch node"}, "SW2": {"switch node"}, "VFAULT": {"input gate"},
        "LED1": {"string", "output"}, "LED2": {"string", "output"}, "LED3": {"string", "output"},
        "LED4": {"string", "output"}, "LED5": {"string", "output"}, "LED6": {"string", "output"},
        "GND": {"ground"}, "PGND1": {"ground"}, "PGND2": {"ground"},
    },
}
# fmt: on
