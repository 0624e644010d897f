from installer import contents
from tests.rig.bench import ROOT


def test_the_standard_library_goes_in_with_its_submodules():
    modules = set(contents.standard_modules())
    assert {"logging.handlers", "unittest.mock", "html.parser", "xml.etree.ElementTree", "__future__"} <= modules
    assert not {"tkinter", "unittest.__main__", "unittest.test", "antigravity"} & modules


def test_what_is_imported_by_name_goes_in():
    assert {"cli.commands.mtp", "gui.pages.dashboard.page", "transports.mcp2221.transport"} <= set(
        contents.own_modules()
    )
    assert {"serial", "libusb_package"} <= set(contents.dependency_modules())


def test_every_descriptor_and_resource_goes_in():
    files = {path for folder in ("devices/descriptors", "resources") for path in (ROOT / folder).rglob("*.*")}
    wanted = {str(path) for path in files if "__pycache__" not in path.parts and path.name != "__init__.py"}
    assert wanted - {source for source, _ in contents.own_data()} == set()
