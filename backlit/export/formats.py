"""The export formats by name."""

from collections.abc import Callable
from dataclasses import dataclass

from backlit.export.code import c_export, shell_export
from backlit.export.table import Export, csv_export


def _html_export(export: Export) -> str:
    from backlit.export.report import html_export  # its plots bring in NumPy

    return html_export(export)


@dataclass(frozen=True)
class Format:
    title: str
    suffix: str
    render: Callable[[Export], str]


FORMATS = {
    "c": Format("C header", ".h", c_export),
    "i2ctransfer": Format("i2ctransfer script", ".sh", shell_export),
    "csv": Format("CSV table", ".csv", csv_export),
    "html": Format("HTML report", ".html", _html_export),
}
