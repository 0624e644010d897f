"""Calls, logs and microcontrollers' shells, as people write them. USER_CONFIG1 is 0x04 and LED_STATUS 0x12."""

import pytest

from tests.rig.captures import decode, said

CONFIG = {0x04: 0x0AB3}
STATUS = {0x12: 0x0444}


@pytest.mark.parametrize(
    "text",
    [
        "regmap_write(priv->regmap, LP8866_USER_CONFIG1, 0x0ab3);",
        "if ((ret = i2c_smbus_write_word_data(client, 0x04, 0x0AB3)) < 0) return ret;",
        "WriteI2C(0x54, 0x04, 0x0AB3);  // 8-bit address",
        "I2C_WriteReg(1, 0x2A, 0x04, 0x0AB3);",
        "ESP_ERROR_CHECK(bl_set_reg(dev, REG_USER_CONFIG1, 0x08B3 | BIT(9)));",
        "bus.write_word_data(0x2a, 0x04, 0x0ab3)  # slope",
        "ADDR = 0x2A\nCFG = 0x04\nbus.write_i2c_block_data(ADDR, CFG, [0xB3, 0x0A])",
        "USER_CONFIG1 = 0x04\nBRT_CONTROL = 0x00\nbus.write_word_data(dev, USER_CONFIG1, 2739)",
        "i2c.writeto_mem(0x2A, 0x04, b'\\xb3\\x0a')",
        "i2c.writeto(42, bytes([4, 0xB3, 0x0A]))",
        "dev.write_register(reg=0x04, value=0x0AB3)",
        "static const uint8_t BL = 0x2A << 1;\nHAL_I2C_Master_Transmit(&h, BL, (uint8_t[]){0x04, 0xB3, 0x0A}, 3, 100);",
        "uint8_t cfg[] = {0x04, 0xB3, 0x0A};\nHAL_I2C_Master_Transmit(&hi2c1, 0x54, cfg, 3, 100);",
        "Wire.beginTransmission(0x2A);\nWire.write(0x04);\nWire.write(0xB3); Wire.write(0x0A);\n"
        "Wire.endTransmission();",
        "i2c_start();\ni2c_send_byte(0x54);\ni2c_send_byte(0x04);\ni2c_send_byte(0xB3);\n"
        "i2c_send_byte(0x0A);\ni2c_stop();",
        "WriteI2C(0x30, 0x04, 0x11);\nWriteI2C(0x2A, 0x04, 0x0AB3);\ndigitalWrite(4, 1);",
        "int put(u8 reg, u16 v) { return regmap_write(map, reg, v); }\nINIT = [(0x04, 0x0AB3)]",
        "seq = [(0x04, [0xB3, 0x0A])]",
        "write 0x2A 0x04 0x0AB3",
        "uint8_t cfg[2] = {0xB3, 0x0A};\nHAL_I2C_Mem_Write(&hi2c1, 0x54, 0x04, I2C_MEMADD_SIZE_8BIT, cfg, 2, 100);",
        "uint16_t val = 0x0AB3;\nHAL_I2C_Mem_Write(&hi2c1, 0x54, 0x04, 1, (uint8_t *)&val, 2, 100);",
        "buf[0] = 0x04;\nbuf[1] = 0xB3;\nbuf[2] = B00001010;\ni2c_master_send(client, buf, 3);",
        "val = 0x08B3;\nval |= (2 << 8);\nbl_write(0x04, val);",
        "i2c_smbus_write_word_swapped(client, 0x04, 0xB30A);",
        "ret = regmap_write(led->regmap,\n\t\tLP8866_USER_CONFIG1,\n\t\t0x0ab3);",
        "put_reg(0x2A, 0x04, 0x0AB3);\nput_reg(0x0C, 0x04, 0x80);",
        "[  3.1] lp8866 1-002a: wrote 0x0ab3 to reg 0x04",
        "[00:00:01.250,000] <dbg> bl: i2c write addr=0x2a reg=0x04 val=0x0ab3",
        "uart:~$ i2c write i2c@40003000 2a 04 b3 0a",
        "i2c-tools> i2cset -c 0x2a -r 0x04 0xb3 0x0a\nI (9120) cmd_i2ctools: Write OK",
    ],
)
def test_a_write(text):
    decoded = decode(text)
    assert decoded.unread == (), said(decoded)
    assert decoded.words == CONFIG
    assert [access.step.action for access in decoded.timeline] == ["write"]


@pytest.mark.parametrize(
    "text",
    [
        "i2c_read(0x2A, 0x12) -> 0x0444",
        "00:00:01.200 I2C R 2A 12 44 04",
        "On this one we see 0x12=0x0444, sadly.",
        "i2cget -y 1 0x2a 0x12 w\n0x0444   <-- is this bad?",
        "addr LSB MSB\n0x12 0x44 0x04",
        ">>> bus.read_word_data(0x2a, 0x12)\n1092",
        ">>> hex(bus.read_word_data(0x2a, 0x12))\n'0x444'",
        "E (20) panel: tripped, LED_STATUS=0x0444 vin=11800mV t=20",
        "On the dark unit LED_STATUS: 0x0444.",
        "12:01:02.345 -> Register 0x12 = 0x0444",
        "I (20) main: reg[0x12] = 0x0444",
        "01-05 10:00:00.123  410  410 D backlight: reg 12 val 0444",
        "Jan  5 10:00:00 imx kernel: [ 2.5] lp8866 1-002a: irq: LED_STATUS 0x0444",
        "[ 2.5] pci 0000:00:02.0: reg 0x12: 0x0000\n[ 2.6] mmc0: status 0x0e00\n[ 2.7] bl: reg 0x12 = 0x0444",
        "uart:~$ i2c read i2c1 0x2a 0x12 2\n00000000: 44 04          |D.       |",
        "uart:~$ i2c write i2c1 2a 12\nuart:~$ i2c direct_read i2c1 2a 2\n00000000: 44 04  |D. |",
        "i2c-tools> i2cconfig --sda=18 --scl=19\ni2c-tools> i2cget -c 0x2a -r 0x12 -l 2\n0x44 0x04 ",
        "i2c-tools> i2cget --chip=0x2a --register=18 --length=2\n0x44 0x04",
    ],
)
def test_a_reading(text):
    decoded = decode(text)
    assert decoded.unread == (), said(decoded)
    assert decoded.words == STATUS
    assert "OPEN_LED" in decoded.faults


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("regmap_write(map, LP8866_BRT_CONTROL, level);", [1]),
        ("regmap_read(map, LP8866_LED_STATUS, &val);  // 0x0444", [1]),
        ("read(0x12, 0x0444);", [1]),
        ("tps65219_write(0x04, 0x0AB3);", [1]),
        ("ds90ub948_write(0x02, 0x80);", [1]),
        ("put_reg(0x0C, 0x04, 0x80);", [1]),
        ("val = 0x0100;\nval = level();\nwrite(0x00, val);", [1, 3]),
        ("regmap_update_bits(map, LP8866_USER_CONFIG1,\n MODE_MASK, MODE);", [1]),
        ("reg[28] = 0x06f5\nreg[30] = 0x7621", [1, 2]),
        ("Reg,Good,Bad\n0x14,0x0010,NACK", [2]),
        ("spi_write(0x04, 0x0AB3);", [1]),
        ("Wire.beginTransmission(0x2A);\nWire.write(0x04);\nWire.write(low);\nWire.endTransmission();", [1]),
        ("If LED_STATUS = 0x0000, the panel is lit.", [1]),
        ("while (LED_STATUS != 0x0000);", [1]),
        ("I (20) pmic: reg 0x12 = 0x0444", [1]),
        ("[ 2.5] foo: reg 0x12 = 0x0444", [1]),
        ("BOOST=0x0020", [1]),
        ("write reg 0x04 = 0x0AB3, read reg 0x04 = 0x08A3", [1]),
        ("uart:~$ i2c read i2c1 0x2a 0x0012 2\n00000000: 44 04  |D. |", [1, 2]),
        ("uart:~$ i2c read i2c1 0x2a 0x12 4\n00000000: 44 04  |D. |", [1, 2]),
        ("i2c-tools> i2cget -c 0x2a -r 0x12 -l 2", [1]),
    ],
)
def test_what_is_not_certain_is_reported(text, lines):
    decoded = decode(f"{text}\ni2cset -y 1 0x2a 0x02 0x0fff w")
    assert list(decoded.unread) == lines, said(decoded)
    assert decoded.words == {0x02: 0x0FFF}


@pytest.mark.parametrize(
    "text",
    [
        "uart:~$ i2c read i2c1 0x2a 0x12 2\nFailed to read from device: 0x2a",
        "i2c-tools> i2cset -c 0x2a -r 0x04 0xb3 0x0a\nW (9120) cmd_i2ctools: Write Failed",
    ],
)
def test_a_failure_in_a_microcontrollers_shell(text):
    decoded = decode(text)
    assert decoded.codes == {}
    assert "The transfer to 0x2A failed" in said(decoded)


def test_a_hexdumps_offset_is_no_register():
    decoded = decode(
        "uart:~$ i2c read i2c0 38 02 1\n00000000: 04   |.  |\nuart:~$ i2c read_byte i2c0 38 1\nOutput: 0xa", "mpq3364"
    )
    assert decoded.words == {0x01: 0x0A, 0x02: 0x04}


def test_esp_idf_dumps_words_in_wire_order():
    decoded = decode(f"i2c-tools> i2cdump -c 0x2a -s 2\n00: 00 80 ff 0f b3 0a{' XX' * 10}")
    assert decoded.words == {0x00: 0x8000, 0x02: 0x0FFF, 0x04: 0x0AB3}
    assert decoded.problems == ()


@pytest.mark.parametrize(
    ("call", "settings"),
    [
        ("regmap_update_bits(map, LP8866_USER_CONFIG1, GENMASK(9, 8), 2 << 8);", {"BRT_MODE": 2}),
        ("regmap_set_bits(map, LP8866_USER_CONFIG2, BIT(8));", {"EN_LED_GND_DETECT": 1}),
        ("regmap_clear_bits(map, LP8866_USER_CONFIG2, BIT(8));", {"EN_LED_GND_DETECT": 0}),
    ],
)
def test_a_masked_write_sets_only_its_bits(call, settings):
    assert decode(call).settings == settings


def test_decimal_addresses_invent_no_faults():
    decoded = decode("reg[8] = 0x2aaa\nreg[10] = 0xa028\nreg[12] = 0x00aa")
    assert decoded.unread == (2, 3)
    assert decoded.faults == ()


def test_a_byte_written_to_a_word_is_a_mistake():
    assert "USER_CONFIG1 takes 2 bytes" in said(decode("bus.write_byte_data(0x2a, 0x04, 0xb3)"))


def test_a_paged_chips_address_gives_the_page():
    decoded = decode("WriteI2C(0x5A, 0xC2, 0x0800);\nWriteI2C(0x58, 0x28, 0x8000);", "rtq4554")
    assert decoded.words == {0x028: 0x8000, 0x1C2: 0x0800}


def test_shortened_names_are_guessed_aloud_and_give_no_all_clear():
    decoded = decode("E (7) bl: SUPPLY=0x0000 BOOST=0x8000 LED=0x0000 FSM=0x12")
    assert decoded.faults == ("TSD_STATUS",)
    assert decoded.state == "FAULT_RECOVERY"
    assert "LED is taken for LED_STATUS" in said(decoded)
    assert not decode("SUPPLY=0x0000 BOOST=0x0000 LED=0x0000").faults_known


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_dsviews_table_keeps_its_last_nack(separator):
    events = ("Start", "Address write: 2A", "ACK", "Data write: 00", "ACK", "Data write: 34", "NACK")
    text = "".join(separator.join([str(n), f"{n * 900}.00", f"{event}\n"]) for n, event in enumerate(events, 1))
    assert "NACK on data byte 1" in said(decode(text))
