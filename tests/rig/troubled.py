"""An adapter whose replies a test can spoil."""

from backlit.bus.allow import Allow
from backlit.bus.connection import Connection
from backlit.bus.link import Link
from devices.description.catalog import load_chip
from tests.rig.bench import new_board
from transports.base import BusOptions, Transport

RTQ = load_chip("rtq4554")
MPQ = load_chip("mpq3364")


class Adapter(Transport):
    """It can batch, and `trouble(reads)` may raise, or return other replies."""

    def __init__(self, chip, batches=True, tells_partial=False):
        super().__init__("adapter:1", BusOptions())
        self.board = new_board(chip)
        self.batches = []
        self.reopenings = 0
        self.batches_reads = batches
        self.partial_batch = [] if tells_partial else None
        self.trouble = lambda reads: None

    def read(self, *where):
        replies = self.trouble([where])
        return replies[0] if replies else self.board.read(*where)

    def read_many(self, reads):
        self.batches.append([register for _, register, _ in reads])
        return self.trouble(reads) or [self.board.read(*read) for read in reads]

    def write(self, address, data):
        self.board.write(address, data)

    def reopen(self):
        self.reopenings += 1

    def connect(self, allow=None):
        board = self.board
        return Connection(Link(self, board.chip, board.chip.bus.addresses[0], board.clock), allow or Allow())


def failing(error, when=lambda reads: True):
    def trouble(reads):
        if when(reads):
            raise error

    return trouble
