"""Write a list of messages in each capture form. A message is (address, is_read, data) or the same with a NACK flag."""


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


FORMS = {
    "table": saleae_table,
    "analyzer": saleae_analyzer,
    "old analyzer": lambda messages: saleae_analyzer(messages, old=True),
    "sigrok": sigrok,
    "sigrok 8-bit": lambda messages: sigrok(messages, eight_bit=True),
}
