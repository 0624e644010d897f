"""Find transports through entry points. A broken one stays listed, with its reason."""

from importlib import import_module
from operator import attrgetter

from support.errors import BacklitError, BusError, InputError, quoted
from transports.base import BusInfo, BusOptions, Transport

GROUP = "backlit.transports"
# Named here rather than as entry points, since reading the installed packages' metadata is slow.
_BUILT_IN = {
    "ftdi": "transports.ftdi.transport:FtdiTransport",
    "linux": "transports.linux:LinuxTransport",
    "sim": "transports.simulator.transport:SimulatorTransport",
}
# These names were free in the first release, so a package that took one keeps it.
_ADDED_LATER = {
    "adb": "transports.shell.transport:ShellTransport",
    "mcp2221": "transports.mcp2221.transport:Mcp2221Transport",
    "serial": "transports.shell.transport:ConsoleTransport",
    "ssh": "transports.shell.transport:ShellTransport",
}


def _all_transports() -> dict[str, str]:
    """The `module:class` of each transport, by its scheme."""
    from importlib.metadata import entry_points

    targets = dict(_BUILT_IN)
    for entry in entry_points(group=GROUP):
        targets.setdefault(entry.name.lower(), f"{entry.module}:{entry.attr or ''}")
    return targets | {name: target for name, target in _ADDED_LATER.items() if name not in targets}


def _load(name: str, target: str) -> type[Transport]:
    next_step = "Mend or uninstall the package that provides it."
    module, _, attributes = target.partition(":")
    try:
        loaded = attrgetter(attributes)(import_module(module))
    except (Exception, SystemExit) as error:
        raise BusError(f"The transport {name} does not load: {type(error).__name__}: {error}.", next_step) from error
    if not (isinstance(loaded, type) and issubclass(loaded, Transport)):
        raise BusError(f"The transport {name} is not a subclass of backlit.Transport.", next_step)
    return loaded


def scheme_of(url: str) -> str:
    return "linux" if url.startswith("/") else url.partition(":")[0].lower()


def transport_for(url: str) -> type[Transport]:
    scheme = scheme_of(url)
    target = _BUILT_IN.get(scheme) or _all_transports().get(scheme)
    if target is None:
        raise InputError(
            f"{quoted(url)} is not a bus.",
            "Use sim, sim:FILE, /dev/i2c-N, ftdi://, mcp2221:, ssh://, adb:// or serial:; `backlit buses` lists some.",
        )
    return _load(scheme, target)


def open_bus(url: str, options: BusOptions) -> Transport:
    transport = transport_for(url)
    try:
        return transport(url, options)
    except BacklitError:
        raise
    except Exception as error:
        raise BusError(f"Cannot open {url}: {type(error).__name__}: {error}.", "Check the adapter.") from error


def list_buses() -> list[BusInfo]:
    """Every bus of every transport. A transport that fails gives one row with an empty URL."""
    buses = []
    for name, target in _all_transports().items():
        try:
            buses += _load(name, target).discover()
        except Exception as error:
            buses.append(BusInfo("", f"{name} transport", str(error) or type(error).__name__))
    return buses
