"""The limits of the datasheets, one small rule each. docs/board-check.md lists them, and what is left out."""

from devices.design.rule import Rule
from devices.design.rules import converter, leds, output, pins, supply, transients

RULES = tuple(
    member
    for module in (supply, leds, output, converter, transients, pins)
    for member in vars(module).values()
    if isinstance(member, Rule)
)
