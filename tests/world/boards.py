"""Physical boards: registers, faults and MTP as the datasheets give them, and nothing of the analogue side."""

from tests import datasheet

ADDRESSES = {"rtq4554": 0x2C, "mpq3364": 0x38}
FAULTS = {"rtq4554": ("TSD_STAT", "BSTOCP_STAT"), "mpq3364": ("FT_LEDO", "FT_LEDS")}
MTP_CONTROL = 0x0FE
PROGRAM = 0x8000
READ = 0x0100
WRITE_TIME = 0.8
# A running RTQ4554: the state NORMAL, and read-outs that are not zero.
_RUNNING = {"FSM_LIVE_STAT": 0x0D, "PWM_INPUT_STAT": 0x8000, "LED_PWM_STAT": 0x8000, "ILED_STAT": 0xFFF}


class Layout:
    def __init__(self, chip):
        registers = datasheet.MAPS[chip]
        self.resets = {address: reset for address, (reset, _) in registers.items()}
        self.fields = {
            name: (address, (2 << high) - (1 << low), low, kind)
            for address, (_, fields) in registers.items()
            for name, (high, low, kind) in fields.items()
        }
        self.in_register = {address: list(fields) for address, (_, fields) in registers.items()}
        self.setting_names = [name for name, field in self.fields.items() if field[3] in ("rw", "enable")]
        self.defaults = self.settings(self.resets)

    def get(self, words, name):
        address, mask, low, _ = self.fields[name]
        return (words[address] & mask) >> low

    def put(self, words, name, code):
        address, mask, low, _ = self.fields[name]
        words[address] = words[address] & ~mask | code << low

    def settings(self, words):
        return {name: self.get(words, name) for name in self.setting_names}


LAYOUTS = {chip: Layout(chip) for chip in ADDRESSES}


class PhysicalBoard:
    def __init__(self, chip, serial, clock, worn=None):
        """`worn` names a setting whose MTP cells keep what they hold."""
        self.chip = chip
        self.serial = serial
        self.clock = clock
        self.worn = worn
        self.layout = LAYOUTS[chip]
        self.stored = dict(self.layout.resets)
        self.is_corrupt = False
        self.has_had = set()
        """Every fault that it has ever raised."""
        self._writing = None
        self._busy_until = 0.0
        self.power_on()

    def power_on(self):
        if self.is_busy:  # the cells were erased, and only some were written
            self.stored = {at: word if at < 0x100 else 0 for at, word in self._writing.items()}
            self.is_corrupt = True
            self._writing = None
        self.words = dict(self.layout.resets)
        self.reads_mtp = False
        for name in self.layout.setting_names:
            self.layout.put(self.words, name, self.layout.get(self.stored, name))
        if self.chip == "rtq4554":
            for name, code in _RUNNING.items():
                self.layout.put(self.words, name, code)
            if self.is_corrupt:
                self.raise_fault("MTP_CRC_STAT")

    @property
    def is_busy(self):
        if self._writing and self.clock.now() >= self._busy_until:
            if self.worn:
                self.layout.put(self._writing, self.worn, self.layout.get(self.stored, self.worn))
            self.stored = self._writing
            self._writing = None
            self.is_corrupt = False
        return self._writing is not None

    @property
    def settings(self):
        return self.layout.settings(self.words)

    @property
    def image(self):
        """What its MTP holds; None while that is being written, or while the chip says that it is corrupt."""
        if self.is_busy or (self.is_corrupt and "MTP_CRC_STAT" in self.faults):
            return None
        return self.layout.settings(self.stored)

    @property
    def faults(self):
        return {name for name in self.has_had if self.layout.get(self.words, name)}

    def raise_fault(self, name):
        self.layout.put(self.words, name, 1)
        self.has_had.add(name)

    def read(self, address):
        """The word, and the faults that reading it has cleared."""
        layout = self.layout
        if self.chip == "rtq4554" and address == MTP_CONTROL:
            return READ if self.reads_mtp else 0, []
        if self.reads_mtp:
            return self.stored.get(address, 0), []
        word = self.words.get(address, 0)
        names = layout.in_register.get(address, ())
        cleared = [name for name in names if layout.fields[name][3] == "read-clear" and layout.get(self.words, name)]
        for name in cleared:
            layout.put(self.words, name, 0)
        return word, cleared

    def write(self, address, word):
        layout = self.layout
        if self.chip == "rtq4554" and address == MTP_CONTROL:
            self.reads_mtp = bool(word & READ)
            if word & PROGRAM:
                self._writing, self._busy_until = dict(layout.resets), self.clock.now() + WRITE_TIME
                for name, code in self.settings.items():
                    layout.put(self._writing, name, code)
            return
        for name in layout.in_register[address]:
            _, mask, _, kind = layout.fields[name]
            code = layout.get({address: word}, name)
            if kind == "rw":
                layout.put(self.words, name, code)
            elif kind == "enable" and code in (1, 3):
                layout.put(self.words, name, code - 1)
            elif kind == "status" and code and word & mask >> 1:
                layout.put(self.words, name, 0)
