"""USB round trips for one poll of an RTQ4554's eight status and diagnostic registers, on the emulated adapter."""

from pyftdi.i2c import I2cController

from backlit.bus.connection import Connection
from backlit.health.monitor import Poller, polled_registers
from benchmarks.common import finish, report
from tests.rig.bench import new_board
from tests.rig.emulated_ftdi import plugged_in

with plugged_in() as usb:
    adapter = usb.plug(board := new_board("rtq4554"))
    stock = I2cController()
    stock.configure("ftdi://ftdi:232h/1")
    adapter.round_trips = 0
    for register in polled_registers(board.chip):
        stock.exchange(0x2C + (register.address >> 8), [register.address & 0xFF], 2)
    baseline = adapter.round_trips
    stock.close()

    poller = Poller(Connection.open(board.chip, "ftdi://ftdi:232h/1?int=AD5", clock=board.clock))
    poller.poll()  # the first also reads the settings
    adapter.round_trips = 0
    poller.poll()
    report(
        f"FTDI: {adapter.round_trips} round trip a poll, INT included; stock pyftdi {baseline}",
        "2 at most",
        adapter.round_trips <= 2,
    )
finish()
