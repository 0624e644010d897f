import csv
import io
import random
from pathlib import Path

import pytest

from backlit.health.diagnosis import diagnose
from backlit.health.history import History
from backlit.health.monitor import Poller
from backlit.health.timeline.playback import is_recording, read_recording
from backlit.health.timeline.recording import Recording
from backlit.health.timeline.trace import Trace
from devices.description.catalog import load_chip
from devices.physics.effective import Setup
from support.errors import InputError
from tests.rig.bench import BUS_CHIPS, DATA, connect, write

RTQ = load_chip("rtq4554")
TROUBLES = [{"vin": 45}, {"vin": 12}, {"temperature": 175}, {"temperature": 30}, {"bus": "no-answer"}, {"bus": "ok"}]
TROUBLES += [{"string2": "open"}, {"pwm_duty": "20 %"}, {"enable": "off"}, {"enable": "on"}, {"bus": "ok"}]


def record(chip, polls=400):
    """Returns the live trace, and what the watcher knew after each poll."""
    connection, board = connect(chip)
    rng = random.Random(chip)
    poller = Poller(connection)
    history = History(connection.chip)
    seen = []
    recording = Recording(Path("run.csv"), Setup(connection.chip, {}, board.circuit), "/dev/i2c-1")
    trace = Trace(connection.chip, 0 if chip == "mpq3364" else 4)
    setting = connection.chip.role("short_threshold") or connection.chip.role("current")
    write(connection, {setting.name: setting.reset ^ 1})
    for index in range(polls):
        if index % 12 == 11:
            board.set(rng.choice(TROUBLES))
        connection.clock.sleep(0.02)
        sample = poller.poll()
        events = history.add(sample)
        recording.add(sample, events)
        trace.add_live(sample, events)
        seen.append((sample.time, knowledge(history)))
    recording.close()
    return trace, seen


def knowledge(history):
    if history.error:
        return "no contact"
    return dict(history.words), history.state, set(history.records), sorted(map(str, history.lost.values()))


@pytest.mark.parametrize("chip", BUS_CHIPS)
@pytest.mark.sampled
def test_any_moment_is_known_again_from_the_trace_and_from_the_file(chip):
    live, seen = record(chip)
    played = read_recording(Path("run.csv"), RTQ).trace
    assert played.chip.id == chip and {type(known) for _, known in seen} == {str, tuple}
    for time, known in seen[::3]:
        assert knowledge(live.history_at(time)) == known
        assert knowledge(played.history_at(time + 0.005)) == known
    assert [(e.kind, e.severity, e.text) for e in played.events] == [(e.kind, e.severity, e.text) for e in live.events]


@pytest.mark.parametrize("version", [1, 2])
def test_a_recording_of_each_version_gives_its_diagnosis_and_units(version):
    playback = read_recording(DATA / f"recording-v{version}.csv", load_chip("mpq3364"))
    history = playback.trace.history_at(playback.trace.span[1])
    assert playback.trace.chip == RTQ
    assert history.state == "NORMAL"
    assert diagnose(RTQ, history.words, playback.board, history)[0].text.startswith("Open string on LED1")
    assert playback.readouts[0].text(history.words) == "31.65 V"
    assert ("names no chip" in " ".join(playback.notes)) == (version == 1)


def through_a_spreadsheet(text):
    rows = [
        [cell.replace(".", ",") if cell[:1].isdigit() and ":" not in cell else cell for cell in row]
        for row in csv.reader(io.StringIO(text))
    ]
    csv.writer(out := io.StringIO(), delimiter=";").writerows([["Night run"], [], *rows, [""] * 5])
    return out.getvalue()


def through_pandas(text):
    rows = [
        [f"{cell}.0" if cell.isdigit() else cell for cell in reversed(row)] for row in csv.reader(io.StringIO(text))
    ]
    csv.writer(out := io.StringIO()).writerows(rows)
    return out.getvalue().encode()


@pytest.mark.parametrize(
    "vary",
    [through_pandas, lambda text: text.encode("utf-16"), lambda text: through_a_spreadsheet(text).encode("utf-8-sig")],
)
def test_a_recording_that_was_saved_again_reads_the_same(vary):
    record("rtq4554", 80)
    Path("again.csv").write_bytes(vary(Path("run.csv").read_text(encoding="utf-8")))
    clean, again = (read_recording(Path(name), RTQ) for name in ("run.csv", "again.csv"))
    assert is_recording(Path("again.csv")) and again.readouts == clean.readouts
    assert again.trace.times == clean.trace.times
    assert again.trace.events == clean.trace.events


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",ok,NORMAL,LED_STAT", ",ok,NORMAL,FIRE", "fault|columns"),
        ("0.1002,ok", "-5,ok", "line 3"),
        ("1,1324,4095,39321,39321,31.6514,0.10406,0.6,0.6,,1", "1,99999,4095,39321,39321,0,0,0,0,,1", "no code"),
        ("NORMAL,1\n", "NORMAL,4\n", "Update Backlit"),
    ],
)
def test_a_damaged_recording_is_refused_with_the_place(old, new, words):
    Path("bad.csv").write_text((DATA / "recording-v1.csv").read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        read_recording(Path("bad.csv"), RTQ)


def test_a_last_row_that_a_crash_cut_short_is_left_out_aloud():
    Path("cut.csv").write_text((DATA / "recording-v1.csv").read_text()[:-30])
    playback = read_recording(Path("cut.csv"), RTQ)
    assert len(playback.trace.times) == 1 and "line 3, is cut short" in " ".join(playback.notes)


def test_a_pause_in_polling_is_a_gap_and_not_a_ramp():
    trace = Trace(RTQ, 1)
    for time, code in ((0, 5), (0.05, 5), (0.1, 5), (1.5, 900), (1.55, 900)):
        trace.add_row(time, [code])
    assert str(trace.columns[0][trace.row_at(0.8)]) == "nan" and trace.columns[0][trace.row_at(0.11)] == 5
    assert trace.last_poll(0.8) == 0.1


def at_transfer(wire, actions):
    def act(board, kind, text):
        if action := actions.pop(len(wire.transfers), None):
            board.set(action)

    wire.before = act


def test_watch_keeps_the_seconds_around_a_dropout_with_every_register(backlit, wire):
    at_transfer(wire, {1500: {"vin": 45}, 1560: {"vin": 12}})
    outcome = backlit(
        "watch --trigger dropout --before 1 --after 0.5 --interval 0.02 --count 260 --json -d rtq4554 -b sim"
    )
    (capture,) = outcome.json["captures"]
    trace = read_recording(Path(capture), RTQ).trace
    (fired,) = [event for event in trace.events if event.kind == "trigger"]
    assert (fired.time - trace.span[0], trace.span[1] - fired.time) == pytest.approx((1, 0.5), abs=0.2)
    history = trace.history_at(trace.times[trace.row_at(fired.time) + 1])
    assert history.words.keys() == RTQ.registers.keys() and history.present == ("VINOVP_STAT",)
    assert "Trigger: " in outcome.err


def test_watch_ends_by_naming_what_it_caught(backlit, wire):
    at_transfer(wire, {40: {"bus": "unplugged"}, 43: {"bus": "ok"}})
    outcome = backlit("watch --trigger dropout --after 0 --interval 0.02 --count 80 -d mpq3364 -b sim")
    (capture,) = Path().glob("mpq3364-*.csv")
    assert f"Captures: {capture}\n" in outcome.out


def test_a_fault_that_was_already_set_does_not_fire(backlit):
    backlit("bench string2=open -d rtq4554 -b sim:board.json")
    outcome = backlit("watch --trigger fault,OPEN_LED_STAT --count 5 --json -d rtq4554 -b sim:board.json")
    assert outcome.json["captures"] == []
    assert "OPEN_LED_STAT" in outcome.json["faults"]


@pytest.mark.parametrize("options", ["--trigger smoke", "--trigger fault --before 9999", "--trigger fault --after nan"])
def test_a_wrong_trigger_is_refused(backlit, options):
    assert backlit(f"watch {options} --count 1 -d rtq4554 -b sim").status == 2
