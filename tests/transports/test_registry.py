from transports.registry import transport_for


def test_another_package_adds_a_transport_and_a_broken_one_is_listed(tmp_path, monkeypatch, backlit):
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info" / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (tmp_path / "acme-1.dist-info" / "entry_points.txt").write_text(
        "[backlit.transports]\nacme = acme_bus:Acme\nbroken = no_such_module:Bus\n"
    )
    (tmp_path / "acme_bus.py").write_text(
        "import backlit\n"
        "class Acme(backlit.Transport):\n"
        "    discover = classmethod(lambda cls: [backlit.BusInfo('acme:1', 'Acme probe')])\n"
        "    def write(self, address, data): raise backlit.NoAnswer('read-only')\n"
        "    def read(self, address, register, length): return b'\\x67'\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    listing = backlit("buses").out
    assert "Acme probe" in listing and "No module named 'no_such_module'" in listing
    assert backlit("get ID --json -d mpq3364 -b acme:1 -a 0x38").json["ID"]["raw"] == 0x27
    assert backlit("dump -d mpq3364 -b broken:1").status == 3


def test_a_package_that_had_a_name_before_it_was_built_in_keeps_it(tmp_path, monkeypatch):
    (tmp_path / "own-1.dist-info").mkdir()
    (tmp_path / "own-1.dist-info" / "METADATA").write_text("Name: own\nVersion: 1\n")
    (tmp_path / "own-1.dist-info" / "entry_points.txt").write_text("[backlit.transports]\nssh = own_bus:Own\n")
    (tmp_path / "own_bus.py").write_text("import backlit\nclass Own(backlit.Transport): pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert [transport_for(url).__name__ for url in ("ssh://board", "adb://")] == ["Own", "ShellTransport"]
