import pytest

from support.errors import InputError
from support.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *(
            (text, "Ω", 20800)
            for text in (
                "20k8",
                "20.8k",
                "20.8 kΩ",
                "20,8k",
                "20800",
                "20.8 KOHM",
                "20K8",
                "20.8\u2009k\u2126",
                "2.08e4",
            )
        ),
        ("4R7", "Ω", 4.7),
        ("20m", "Ω", 0.02),
        ("22u", "H", 22e-6),
        ("22 µH", "H", 22e-6),
        ("22 UH", "H", 22e-6),
        ("3V3", "V", 3.3),
        ("2.2 mhz", "Hz", 2.2e6),
        ("256 MS", "s", 0.256),
        ("2n2", "F", 2.2e-9),
        ("12,5 %", "%", 0.125),
        ("0,125", "V", 0.125),
        ("-40 °C", "°C", -40),
    ],
)
def test_quantities_as_engineers_type_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("20,800", "Ω"),
        ("22 uF", "H"),
        ("12 A", "V"),
        ("nan", "V"),
        ("1e999", "V"),
        ("", "V"),
        ("4R7", "V"),
        ("1.2.3", "V"),
    ],
)
def test_a_wrong_or_ambiguous_quantity_is_refused(text, unit):
    with pytest.raises(InputError):
        parse_quantity(text, unit)
