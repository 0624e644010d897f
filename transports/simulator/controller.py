"""The state machine of the boost controllers: RTQ4554, LP8866S and LPQ3336.

Its phases run off, power-up, load, standby, soft-start, boost-start and normal. Faults lead to standby, recovery or
latched, and EN low to discharge.
"""

from dataclasses import replace

from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import strap_option
from transports.simulator.controls import Inputs
from transports.simulator.machine import DARK, BoardMachine, toward

# Assumed: the datasheets give neither the length of the first two states nor the speed of the adaptive loop.
_INITIAL_STATE_TIME = 0.001
_CODES_A_MILLISECOND = 8
_RUNNING = ("soft-start", "boost-start", "normal")


class Controller(BoardMachine):
    timed_phases = ("power-up", "load", "soft-start", "boost-start", "recovery", "discharge")

    def configure(self, board: Board, inputs: Inputs) -> None:
        super().configure(board, inputs)
        feedback = circuit.feedback(self.setup)
        assert feedback, "the demo board supplies the divider"
        self.feedback = feedback
        self.uvlo = circuit.uvlo_levels(self.setup) or circuit.UvloLevels(0.0, 0.0)
        self.iset_shorted = self.is_on("iset_short") or float(board["r_iset"]) < self.constants["iset_short"]
        self.registers.shown_instead.clear()
        # With ISET shorted, the current setting acts as a quarter, and full scale is that of the threshold resistance.
        if self.iset_shorted and (current := self.chip.role("current")):
            quarter = self.registers.get(current) // 4
            self.registers.shown_instead[current.name] = quarter
            limit = self.constants["iset_gain"] / self.constants["iset_short"] * circuit.outputs_per_string(self.setup)
            self.dimming = replace(self.dimming, scale=quarter / current.maximum, full_current=limit)

    @property
    def answers(self) -> bool:
        if self.state.phase == "discharge":  # only a chip with a code for this state can be asked about it
            return self._state_code("discharge") is not None
        return self.state.phase not in ("off", "power-up", "load")

    def run(self) -> None:
        state = self.state
        # Only a chip with a VDD pin has this constant.
        supply = self.number("vdd" if "vdd_rising" in self.constants else "vin")
        if supply < self.constants["logic_off"]:
            self.power_off()
        elif not self.is_on("enable"):
            done = state.phase == "off" or (state.phase == "discharge" and self.lasted(self.setup.figure("discharge")))
            self.power_off("off" if done else "discharge")
        elif state.phase in ("off", "discharge"):
            self.power_on("power-up")
        elif state.phase in ("power-up", "load"):
            self._initialise()
        else:
            self._sense_supplies()
            self._sequence()
            self._convert()

    def _initialise(self) -> None:
        if not self.lasted(_INITIAL_STATE_TIME):
            return
        if self.state.phase == "power-up":
            self.enter("load")
            return
        for key, strap in self.chip.spec.straps.items():
            option = strap_option(strap, self.board.number(key))
            self.registers.put(self.chip.fields.get(strap.field), (option.code if option else strap.fallback) or 0)
            if option is None and not self.chip.is_unknown(key):
                self.registers.put(self.chip.fields.get(strap.fault), 1)
        self.configure(self.board, self.inputs)
        if len(self.strings) > self.dimming.strings:
            self.latch("unused-output")
        if not self.registers.mtp.checksum_good and self.setup.means("bypass_crc") != "on":
            self.latch("memory-crc")
        # From off, each supply has to pass its rising threshold.
        self.state.active |= {"vin-low", "vdd-low"} if "vdd_rising" in self.constants else {"vin-low"}
        self.enter("standby")
        self._sense_supplies()

    def _sense_supplies(self) -> None:
        constants = self.constants
        vin = self.number("vin")
        vdd = self.number("vdd")
        self.sense("vin-low", vin < self.uvlo.falling, vin >= self.uvlo.rising)
        self.sense("vin-high", vin > constants["vin_ovp"], vin < constants["vin_ovp"] - constants["vin_ovp_hysteresis"])
        if "vdd_rising" in constants:
            self.sense("vdd-low", vdd < constants["vdd_falling"], vdd >= constants["vdd_rising"])
        self.sense_temperature()
        self.sense("ldo-low", self.is_on("ldo_overload"))
        self.sense("pump-capacitor", self.is_on("pump_capacitor_missing"))
        self.sense("pump-low", self.is_on("pump_overload") or self.is_on("pump_capacitor_missing"))
        self.sense("sync-lost", self.is_on("sync_lost"))
        self.sense("iset-short", self.iset_shorted)

    def _waits_for_clear(self) -> bool:
        faults = self.chip.faults
        held = (name for name in self.chip.faults_caused_by("memory-crc") if faults[name].reaction == "standby")
        return any(self.registers.get(self.chip.fields[name]) for name in held)

    def _sequence(self) -> None:
        phase = self.state.phase
        if phase == "latched":
            return
        if self.demands("standby") or self.setup.means("start") == "hold" or self._waits_for_clear():
            self.enter("standby")
        elif phase == "recovery":
            if self.lasted(self.constants["recovery_time"]):
                self.enter("standby")
        elif self.demands("recovery"):
            self.enter("recovery")
        elif phase == "standby":
            self.enter("soft-start")
        elif phase == "soft-start" and self.lasted(self.setup.figure("soft_start")):
            self.enter("boost-start")
        elif phase == "boost-start" and self.lasted(self.constants["boost_start"]):
            self.enter("normal")
        elif phase == "normal" and not self.driven():
            self.enter("latched")

    def _convert(self) -> None:
        state = self.state
        if state.phase != "normal":
            state.brightness = state.slope_from = state.slope_to = 0.0
            start_share = self.constants["initial_boost"] if state.phase in _RUNNING else 0
            state.boost_code = start_share * self.feedback.top_code
            self.drive = DARK
        else:
            self._dim()
            self._adapt()
        target = self.feedback.output(state.boost_code)
        state.vout = self._output_for(target)
        self._sense_converter(target)
        self._sense_grounds()
        if state.phase == "normal" and self.drive.average:
            self._sense_strings(target)

    def _output_for(self, target: float) -> float:
        state = self.state
        if state.phase not in _RUNNING or self.is_on("output_short"):
            return 0.0
        if state.phase == "soft-start":  # the converter does not switch yet
            return self.lowest_output
        ramp = 1.0
        if state.phase == "boost-start":
            ramp = min(1.0, state.age_ms / (self.constants["boost_start"] * 1000))
        return max(self.lowest_output, min(target * ramp, self._reach()))

    def _dim(self) -> None:
        state = self.state
        field = self.chip.role("brightness")
        wanted = self.pin_brightness
        if field and self.setup.means("brightness_source") == "register" and self.dimming.mode != "direct":
            wanted = self.registers.get(field) / field.maximum
        if wanted != state.slope_to:
            state.slope_from = state.brightness
            state.slope_to = wanted
            state.slope_ms = 0
        if state.brightness != wanted:
            state.slope_ms += self.elapsed_ms
            state.brightness = self.dimming.slope(state.slope_from, wanted, state.slope_ms / 1000)
        self.drive = self.dimming.drive(state.brightness)

    def _adapt(self) -> None:
        if self.drive.average and (driven := self.driven()):
            wanted = self.feedback.code(max(map(self.needed_output, driven)))
            possible = min(max(wanted, 0), self.feedback.top_code)
            self.state.boost_code = toward(self.state.boost_code, possible, _CODES_A_MILLISECOND * self.elapsed_ms)

    def _load(self) -> float:
        return self.full_current() * self.drive.average * len(self.driven())

    def _reach(self) -> float:
        """The highest output that the duty cycle and the current limit allow."""
        limit = circuit.switch_limit(self.setup)
        load = self._load()
        if not (limit and load):
            return self.highest_output
        by_current = limit * self.number("vin") * circuit.efficiency(self.setup) / load
        return min(self.highest_output, by_current)

    def _sense_converter(self, target: float) -> None:
        state = self.state
        constants = self.constants
        switching = state.phase in ("boost-start", "normal")
        drawn = self._load() * state.vout / max(0.1, self.number("vin") * circuit.efficiency(self.setup))
        too_much = self.is_on("switch_short") or drawn > (circuit.input_limit(self.setup) or float("inf"))
        self.sense("vin-current", state.phase in _RUNNING and too_much)
        self.sense("boost-overshoot", switching and state.vout > self.feedback.level(target, constants["fb_ovp_low"]))
        ceiling = min(self.feedback.level(target, constants["fb_ovp_high"]), constants["output_ovp"])
        self.sense("boost-high", switching and state.vout > ceiling)
        sagging = state.phase == "normal" and state.vout < self.feedback.level(target, constants["fb_uvp"])
        self.sense("boost-low", self.has_held("boost-low", sagging, constants["uvp_delay"]))

    def _sense_grounds(self) -> None:
        if "ground_delay" not in self.constants:  # such a chip takes a grounded string for an open one
            return
        phase = self.state.phase
        watching = phase in _RUNNING and (phase == "soft-start" or self.setup.means("ground_detect") != "off")
        grounded = [index for index in self.driven() if watching and self.string(index).condition == "ground"]
        found = self.has_held("ground", bool(grounded), self.constants["ground_delay"])
        self.sense("led-ground", found)
        for index in grounded if found else ():
            self._flag(index, "led-ground")

    def _sense_strings(self, target: float) -> None:
        state = self.state
        driven = self.driven()
        # `figure` gives a setting's value in SI units, or else the chip's constant of that name.
        lowest = self.setup.figure("headroom")
        window = self.setup.figure("headroom_hysteresis")
        sinks = {index: self.sink_voltage(index) for index in driven}
        at_ceiling = state.boost_code >= self.feedback.top_code and state.vout >= target
        regulating = any(lowest <= volts <= lowest + window + 1e-6 for volts in sinks.values())
        # A string is shorted if its sink is above the threshold while another regulates. With grouped outputs and the
        # boost at its lowest, leaving the headroom window is enough.
        # With one or two groups there may be no healthy string to compare with.
        cornered = circuit.outputs_per_string(self.setup) > 2 and state.boost_code <= 0
        for index, volts in sinks.items():
            high = volts > lowest + window if cornered else regulating and volts > self.short_threshold
            shorted = self.has_held(
                f"short{index}", high and self._watches_short(index), self.setup.figure("short_delay")
            )
            if shorted or (at_ceiling and volts < lowest):
                state.marked[index] = "led-short" if shorted else "led-open"
                self._flag(index, state.marked[index])

    def _string_faults(self, index: int) -> list[str]:
        group = circuit.outputs_per_string(self.setup)
        return [name for name, f in self.chip.faults.items() if f.string and (f.string - 1) // group == index]

    def _watches_short(self, index: int) -> bool:
        dim_level = (self.setup.code("short_dim_level") or 0) / 256
        if self.setup.means("short_when_dim") == "off" and self.state.brightness < dim_level:
            return False
        return not all(self.setup.codes.get(self.chip.faults[name].ignored_by) for name in self._string_faults(index))

    def _flag(self, index: int, cause: str) -> None:
        self.latch(cause)
        self.latch("led-any")
        for name in self._string_faults(index):
            self.registers.put(self.chip.fields[name], 1)

    def _state_code(self, means: str) -> int | None:
        field = self.chip.role("state")
        return field.code_that_means(means) if field else None

    def publish(self) -> None:
        state = self.state
        field = self.chip.role("state")
        code = self._state_code(state.phase) or 0
        if field and state.phase in ("soft-start", "boost-start"):
            # Assumed: the start-up codes count up evenly through both soft starts.
            codes = [code.read for code in field.codes.values() if code.means == "start"] or [0]
            first = self.setup.figure("soft_start")
            second = self.constants["boost_start"]
            share = (state.age_ms / 1000 + (first if state.phase == "boost-start" else 0)) / (first + second)
            code = codes[min(len(codes) - 1, int(share * len(codes)))]
        self.registers.put(field, code)
        self.registers.put(self.chip.role("boost_code"), round(state.boost_code))
        for role, share in (
            ("pwm_in", self.number("pwm_duty")),
            ("pwm_out", self.drive.duty),
            ("current_out", self.drive.level),
        ):
            if read_out := self.chip.role(role):
                self.registers.put(read_out, round(share * read_out.maximum))

    def interrupt_asserted(self) -> bool:
        if self.state.phase in ("off", "discharge") or self.setup.means("interrupts") == "off":
            return False
        latched = (self.chip.faults[name] for name in self.chip.faults_in(self.registers.words))
        return any(fault.always_interrupts or self.setup.codes.get(fault.enable) for fault in latched)
