"""The board has a say in the window too: 13 kΩ on the RTQ4554's ISET sets 240 mA, against its rated 170 mA."""

from pathlib import Path

from tests.rig.bench import write_profile
from tests.rig.driver import until


async def open_profile(app, fields, board):
    await app.window.documents.open(write_profile("p.toml", "rtq4554", fields, board))


async def test_an_edit_that_adds_harm_is_held_back_until_the_user_insists(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await open_profile(app, "", 'r_iset = "13k"\ninput_fet = "p"')
    await app.edit("LED_CURRENT", "90 %")
    await until(lambda: len(wire.writes) == 1)
    await app.edit("LED_CURRENT", "100 %")
    await app.reads("Message", "170 mA")
    await app.edit("MOS_SEL", "N-MOSFET")
    await app.reads("Message", "P-channel")
    assert len(wire.writes) == 1
    await app.click("Write anyway")
    await until(lambda: len(wire.writes) == 2)


async def test_writing_a_harmful_profile_is_held_back_even_if_the_chip_has_the_harmful_value(app, wire):
    await app.start("rtq4554", demo=True, page="Registers")
    await open_profile(app, 'LED_CURRENT = "100 %"\nSLOPE_SEL = 4', 'r_iset = "13k"')
    await app.menu("Write all pending edits")
    await app.reads("Message", "170 mA")
    assert wire.writes == []


async def test_an_export_asks_first(app):
    await app.start("rtq4554", page="Registers")
    await open_profile(app, 'MOS_SEL = "N-MOSFET"', 'input_fet = "p"')
    await app.menu("C header…")
    assert "P-channel" in await app.answer("Export anyway")
    await app.pick("out.h")
    assert "Warning" in Path("out.h").read_text()
