"""Helpers for tests of the board check and of suggested designs."""

from devices.design.consequences import of_profile
from devices.design.suggest.requirements import Requirements
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.clock import SteppedClock
from tests.rig.bench import ALL_CHIPS, demo
from transports.simulator.board import BoardState, SimulatedBoard

EVERY_CHIP = (*ALL_CHIPS, "lp8866", "lp8864", "lp8864s")
EXAMPLE_PANEL = "--strings 4 --leds 9 --vf 3.1V --current 90mA --vin-min 9V --vin-max 16V"


def whole(name, codes=(), **parts):
    """A chip's demo board, with what it leaves out given too. None removes a key."""
    setup = demo(name, codes, **{"ambient": 25, "led_vf_spread": 0} | {k: v for k, v in parts.items() if v is not None})
    removed = {key: None for key, value in parts.items() if value is None}
    return Setup(setup.chip, setup.codes, setup.board.changed(removed))


def panel(series="E96", fixed=(), **changes):
    typed = {"strings": 4, "leds_per_string": 9, "led_vf": 3.1, "current": 0.09, "vin_min": 9, "vin_max": 16}
    return Requirements.parse(typed | changes, Board.parse(dict(fixed)), series)


def powered(setup, **inputs):
    """A simulated board with these parts, switched on, given its settings, and left to settle."""
    chip = setup.chip
    clock = SteppedClock()
    board = SimulatedBoard(chip, clock, BoardState(parts=setup.board.stored(), inputs=inputs))
    clock.sleep(0.004)
    board.catch_up()
    for register in chip.registers_of(chip.settings):
        word = register.word_to_write(register.reset, setup.codes)
        address = board.state.machine.address + (register.address >> 8)
        board.write(address, bytes([register.address & 0xFF]) + word.to_bytes(register.bits // 8, "little"))
    clock.sleep(1.5)
    board.catch_up()
    return board


def harms(setup):
    return [concern for concern in of_profile(setup) if concern.endangers_board]


def within_reach(check):
    """The unchecked rules, without what no board is checked for."""
    return [one for one in check.unchecked if not one.beyond_reach]
