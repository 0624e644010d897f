"""Find transports through entry points. A broken one stays listed, with its reason."""

from importlib.metadata import EntryPoint, entry_points

from support.errors import BacklitError, BusError, InputError, quoted
from transports.base import BusInfo, BusOptions, Transport

GROUP = "backlit.transports"
# The same three as in pyproject.toml, for a checkout that is run without being installed.
_BUILT_IN = {
    "ftdi": "transports.ftdi.transport:FtdiTransport",
    "linux": "transports.linux:LinuxTransport",
    "sim": "transports.simulator.transport:SimulatorTransport",
}


def _entries() -> dict[str, EntryPoint]:
    entries = {name: EntryPoint(name, target, GROUP) for name, target in _BUILT_IN.items()}
    for entry in entry_points(group=GROUP):
        entries.setdefault(entry.name.lower(), entry)
    return entries


def _load(entry: EntryPoint) -> type[Transport]:
    next_step = "Mend or uninstall the package that provides it."
    try:
        loaded = entry.load()
    except (Exception, SystemExit) as error:
        raise BusError(
            f"The transport {entry.name} does not load: {type(error).__name__}: {error}.", next_step
        ) from error
    if not (isinstance(loaded, type) and issubclass(loaded, Transport)):
        raise BusError(f"The transport {entry.name} is not a subclass of backlit.Transport.", next_step)
    return loaded


def scheme_of(url: str) -> str:
    return "linux" if url.startswith("/") else url.partition(":")[0].lower()


def open_bus(url: str, options: BusOptions) -> Transport:
    entry = _entries().get(scheme_of(url))
    if entry is None:
        raise InputError(
            f"{quoted(url)} is not a bus.",
            "Use sim, sim:FILE, /dev/i2c-N or an ftdi:// URL; `backlit buses` lists them.",
        )
    transport = _load(entry)
    try:
        return transport(url, options)
    except BacklitError:
        raise
    except Exception as error:
        raise BusError(f"Cannot open {url}: {type(error).__name__}: {error}.", "Check the adapter.") from error


def list_buses() -> list[BusInfo]:
    """Every bus of every transport. A transport that fails gives one row with an empty URL."""
    buses = []
    for name, entry in _entries().items():
        try:
            buses += _load(entry).discover()
        except Exception as error:
            buses.append(BusInfo("", f"{name} transport", str(error) or type(error).__name__))
    return buses
