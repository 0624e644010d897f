"""Write a list of messages in each capture form. A message is (address, is_read, data) or the same with a NACK flag."""

from backlit.decode.decoder import DecodeOptions, decode_text
from devices.description.catalog import load_chip


def decode(text, chip="lp8866s", address=None, intent=None):
    return decode_text(text, load_chip(chip), DecodeOptions(address, intent))


def said(decoded):
    return " ".join(finding.text for finding in decoded.findings)


def _timed(messages):
    time = -1.0
    for address, is_read, data, *refused in messages:
        time += 0.001
        yield time, address, is_read, bytes.fromhex(data), not refused


def saleae_table(messages):
    rows = ['name,type,start_time,duration,"ack","address","read","data"']
    for time, address, is_read, data, acknowledged in _timed(messages):
        rows += [
            f'"I2C","start",{time:.6f},5e-08,,,,',
            f'"I2C","address",{time:.6f},0.0001,{str(acknowledged).lower()},0x{address:02X},{str(is_read).lower()},',
        ]
        rows += [
            f'"I2C","data",{time + n * 1e-4:.6f},0.0001,{str(not is_read or n < len(data)).lower()},,,0x{byte:02X}'
            for n, byte in enumerate(data, 1)
        ]
        rows += [f'"I2C","stop",{time + 5e-4:.6f},5e-08,,,,'] * (len(data) != 1 or is_read)
    return "\n".join(rows) + "\n"


def saleae_analyzer(messages, old=False):
    rows = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"]
    for packet, (time, address, is_read, data, acknowledged) in enumerate(_timed(messages)):
        lead = f"{packet * old},0x{address << 1 | is_read if old else address:02X}"
        for n, byte in enumerate([f"0x{byte:02X}" for byte in data] or [""], 1):
            answer = "ACK" if acknowledged and (not is_read or n < len(data)) else "NAK"
            rows.append(f"{time + n * 1e-4:.6f},{lead},{byte},{'Read' if is_read else 'Write'},{answer}")
    return "\n".join(rows) + "\n"


def sigrok(messages, eight_bit=False):
    lines = []
    for _, address, is_read, data, acknowledged in _timed(messages):
        way = "read" if is_read else "write"
        lines += [
            "Start",
            "0",
            "1",
            way.title(),
            f"Address {way}: {address << 1 | is_read if eight_bit else address:02X}",
            "ACK" if acknowledged else "NACK",
        ]
        for n, byte in enumerate(data, 1):
            lines += [f"Data {way}: {byte:02X}", "NACK" if is_read and n == len(data) else "ACK"]
        lines += ["Stop"] * (len(data) != 1 or is_read)
    return "".join(f"{n}-{n + 9} i2c-1: {line}\n" for n, line in enumerate(lines))


def saleae_logic_1(messages):
    rows = ["Time [s], Analyzer Name, Decoded Protocol Result"]
    for time, address, is_read, data, acknowledged in _timed(messages):
        setup = f"Setup {'Read' if is_read else 'Write'} to [0x{address << 1 | is_read:02X}]"
        rows.append(f"{time:.15f},I2C,{setup} + {'ACK' if acknowledged else 'NAK'}")
        for n, byte in enumerate(data, 1):
            rows.append(f"{time + n * 1e-4:.15f},I2C,0x{byte:02X} + {'NAK' if is_read and n == len(data) else 'ACK'}")
    return "\n".join(rows) + "\n"


def _hex_bytes(data):
    return " ".join(f"0x{byte:02X}" for byte in data)


def kingst(messages):
    rows = ["Time[s],Packet ID,Address,Read/Write,Data"]
    for packet, (time, address, is_read, data, _) in enumerate(_timed(messages)):
        way = "Read" if is_read else "Write"
        rows.append(f"{time:.6f},{packet},0x{address << 1 | is_read:02X},{way},{_hex_bytes(data)}")
    return "\n".join(rows) + "\n"


def scope(messages):
    frames = ["Index,Start,Stop,State,Address type,Address value,R/W bit,Bit rate"]
    details = []
    for index, (time, address, is_read, data, _) in enumerate(_timed(messages), 1):
        way = "READ" if is_read else "WRIT"
        frames.append(f"{index},{time:.6f},{time + 5e-4:.6f},'OK','BIT7',{address:X}h,'{way}',100000")
        details += [f"Details frame {index}", "Index,Formatted data,Ack bit start,Ack bit"]
        details += [f"{n},{byte:X}h,{time + n * 1e-4:.6f},'ACK'" for n, byte in enumerate(data, 1)]
    return "\n".join(frames + details) + "\n"


def ftrace(messages):
    lines = ["# tracer: nop", "#"]
    for time, address, is_read, data, acknowledged in _timed(messages):
        message = f"i2c-1 #0 a={address:03x} f={is_read:04x} l={len(data)}"
        events = [f"i2c_read: {message}"] if is_read else []
        if acknowledged or not is_read:
            events.append(f"i2c_{'reply' if is_read else 'write'}: {message} [{data.hex('-')}]")
        events.append(f"i2c_result: i2c-1 n=1 ret={1 if acknowledged else -6}")
        lines += [f"     kworker/0:1-45      [000] ..... {time + 100:11.6f}: {event}" for event in events]
    return "\n".join(lines) + "\n"


def i2ctransfer(messages):
    lines = []
    for _, address, is_read, data, _ in _timed(messages):
        command = f"i2ctransfer -y 1 {'r' if is_read else 'w'}{len(data)}@{address:#x}"
        listed = _hex_bytes(data).lower()
        lines += [command, listed] if is_read else [f"{command} {listed}"]
    return "\n".join(lines) + "\n"


FORMS = {
    "table": saleae_table,
    "analyzer": saleae_analyzer,
    "old analyzer": lambda messages: saleae_analyzer(messages, old=True),
    "sigrok": sigrok,
    "sigrok 8-bit": lambda messages: sigrok(messages, eight_bit=True),
    "logic 1": saleae_logic_1,
    "kingst": kingst,
    "kingst bytes": lambda messages: saleae_analyzer(messages, old=True).replace("ACK/NAK", "ACK"),
    "scope": scope,
    "ftrace": ftrace,
    "i2ctransfer": i2ctransfer,
}
