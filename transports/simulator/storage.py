"""The file behind `sim:FILE`: a board that lasts between commands."""

from pathlib import Path

import msgspec

from devices.description.catalog import load_chip
from devices.description.model import Chip
from devices.description.parts import parse_as
from devices.physics.board import Board
from support.errors import InputError
from support.textfiles import check_format, json_format, read_text, write_atomically
from transports.simulator.board import BoardState, SimulatedBoard
from transports.simulator.controls import controls

FORMAT = 1


class SavedBoard(msgspec.Struct):
    format: int
    chip: str
    time: float
    board: BoardState


def read_board(path: Path, chip: Chip | None) -> tuple[Chip, SavedBoard]:
    text = read_text(path).text
    next_step = "Name another file, or delete this one to start with a fresh board."
    try:
        check_format(json_format(text), FORMAT, path)
        saved = msgspec.json.decode(text, type=SavedBoard)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a simulator file: {error}.", next_step) from None
    if chip and saved.chip.lower() != chip.id:
        raise InputError(f"{path} holds a simulated {saved.chip}, not a {chip.id}.", next_step)
    chip = chip or load_chip(saved.chip)
    board = saved.board
    known = controls(chip)
    words = [*board.registers.items(), *board.mtp.stored.items(), *board.mtp.writing.items()]
    inputs = [*board.inputs.items(), *((name, value) for _, name, value in board.script)]
    try:
        Board.parse(board.parts)
        inputs_fit = all(name in known and parse_as(name, known[name], value) == value for name, value in inputs)
    except InputError:
        inputs_fit = False
    words_fit = all(at in chip.registers and 0 <= word <= chip.registers[at].all_ones for at, word in words)
    if not (inputs_fit and words_fit):
        raise InputError(f"{path} holds registers, parts or inputs that a {chip.name} does not have.", next_step)
    return chip, saved


def write_board(path: Path, board: SimulatedBoard) -> None:
    saved = SavedBoard(FORMAT, board.chip.id, board.time, board.state)
    write_atomically(path, msgspec.json.format(msgspec.json.encode(saved)) + b"\n")
