"""A whole bench, run from a seed on virtual time, which knows the truth and checks every claim against it.

boards.py     the physical boards, modelled on tests/datasheet.py and not on Backlit's simulator
computer.py   the processes, their locks, and the disk
world.py      the fixture, the bus, and what can go wrong in the middle of an operation
window.py     what the operator does in the window, and what must be true of it
commands.py   the same for a second Backlit, which runs one command at a time
production.py the same for a production run
story.py      one seed's story

`python -m tests.world 0 10000` runs a range of seeds, and `python -m tests.world 1234` replays one, step by step.
"""
