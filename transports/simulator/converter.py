"""The state machine of the converters with a built-in switch: MPQ3364 and MPQ3386.

A marked string is one that the chip has turned off.
"""

from dataclasses import replace

from devices.physics import circuit
from transports.simulator.machine import DARK, BoardMachine, toward

_VOLTS_A_MILLISECOND = 1.0  # assumed
_OPEN_SINK_VOLTS = 0.1


class Converter(BoardMachine):
    timed_phases = ("start",)

    def run(self) -> None:
        state = self.state
        threshold = self.constants["uvlo_rising" if state.phase == "off" else "uvlo_falling"]
        if not self.is_on("enable") or self.number("vin") < threshold:
            self.power_off()
            return
        if state.phase == "off":
            self.power_on("standby")
        self.sense_temperature()
        self._sequence()
        if state.phase in ("start", "normal"):
            self._convert()
            self._sense_converter()
            self._sense_strings()
        else:
            state.vout = 0.0
            self.drive = DARK
        for cause in ("led-open", "led-short"):
            self.sense(cause, cause in state.marked.values())
        for cause in state.active:  # a latched chip keeps its fault bit up, however often it is read
            self.latch(cause)

    @property
    def _retries_strings(self) -> bool:
        return "string_retry" in self.constants

    def _sequence(self) -> None:
        state = self.state
        if state.phase == "latched" or self.demands("latch") or not (self.driven() or self._retries_strings):
            self.enter("latched")
        elif self.demands("standby") or self.setup.means("start") == "hold":
            self.enter("standby")
        elif state.phase == "standby":
            self.enter("start")
        elif state.phase == "start" and self.lasted(self.constants["boost_start"]):
            self.enter("normal")

    def _ceiling(self) -> float:
        return circuit.ovp_level(self.setup) or 0.0

    def _convert(self) -> None:
        state = self.state
        constants = self.constants
        state.brightness = self.pin_brightness if state.phase == "normal" else 0.0
        self.drive = self.dimming.drive(state.brightness)
        if self.setup.means("thermal_foldback") == "on" and "foldback_start" in constants:
            start = constants["foldback_start"]
            end = constants["shutdown_temperature"]
            heat = max(0.0, self.number("temperature") - start) / (end - start)
            self.drive = replace(self.drive, level=self.drive.level * (1 - heat * (1 - constants["foldback_floor"])))
        target = max(map(self.needed_output, self.driven()), default=0.0) if self.drive.average else 0.0
        # With pulses shorter than `deep_pulse` seconds, the output is held at the share `deep_level` of the OVP level.
        if self.dimming.frequency and 0 < self.drive.duty / self.dimming.frequency < constants.get("deep_pulse", 0):
            target = self._ceiling() * constants.get("deep_level", 1)
        target = min(target, self._ceiling(), self.highest_output)
        state.vout = max(self.lowest_output, toward(state.vout, target, _VOLTS_A_MILLISECOND * self.elapsed_ms))

    def _sense_converter(self) -> None:
        self.sense("output-short", self.is_on("output_short"))
        self.sense("switch-current", self.is_on("switch_short"))
        if "ground_delay" in self.constants:
            grounded = self.drive.average > 0 and any(self.string(i).condition == "ground" for i in self.driven())
            self.sense("led-ground", self.has_held("ground", grounded, self.constants["ground_delay"]))

    def _sense_strings(self) -> None:
        state = self.state
        if not self.drive.average:
            return
        sinks = {index: self.sink_voltage(index) for index in self.driven()}
        all_high = all(volts > self.short_threshold for volts in sinks.values())
        # While the loop chases an open string, every healthy sink is high for a moment.
        settled = not any(volts < _OPEN_SINK_VOLTS for volts in sinks.values())
        pulse = self.drive.duty / self.dimming.frequency if self.dimming.frequency else 1.0
        for index, volts in sinks.items():
            delay = self.constants["short_delay"]
            high = settled and volts > self.short_threshold and pulse >= self.constants.get("deep_pulse", 0)
            if all_high and "all_short_delay" in self.constants:
                high = high and self.setup.means("all_short") == "on"
                delay = self.constants["all_short_delay"]
            elif all_high:
                high = high and state.vout <= self.lowest_output
            # The timer counts only while the string is lit.
            if self.has_held(f"short{index}{all_high}", high, delay / self.drive.duty):
                state.marked[index] = "led-short"
            is_ground_fault = self.string(index).condition == "ground" and "ground_delay" in self.constants
            if volts < _OPEN_SINK_VOLTS and state.vout >= self._ceiling() and not is_ground_fault:
                state.marked[index] = "led-open"
        if self._retries_strings:
            state.marked = {index: cause for index, cause in state.marked.items() if self._fault_persists(index, cause)}

    def _fault_persists(self, index: int, cause: str) -> bool:
        if cause == "led-open":
            return self.needed_output(index) - self.headroom + _OPEN_SINK_VOLTS > self._ceiling()
        return self.sink_voltage(index) > self.short_threshold

    def interrupt_asserted(self) -> bool | None:
        return bool(self.state.active) if "interrupt" in self.chip.spec.pins else None
