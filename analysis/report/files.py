"""Tables, figures and pages as the contents of files."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.report.provenance import errors, launches
from analysis.tables.formats import as_file
from analysis.tables.latex import Page, latex_document
from analysis.tables.table import ReportTable
from runners.store.contents import Contents

if TYPE_CHECKING:
    from analysis.figures.drawing import Picture


def table_files(tables: list[ReportTable], pictures: "list[Picture]", page: Page) -> dict[str, bytes]:
    """With `all.tex`, which shows every table."""
    return {"tables/all.tex": latex_document(tables).encode()} | own_files(tables, pictures, page)


def own_files(tables: list[ReportTable], pictures: "list[Picture]", page: Page) -> dict[str, bytes]:
    files = {
        f"tables/{table.name}{suffix}": as_file(table, suffix, page)
        for table in tables
        for suffix in (".csv", ".md", ".tex")
    }
    for picture in (picture for picture in pictures if not picture.error):
        files |= {f"figures/{picture.name}.png": picture.png, f"figures/{picture.name}.pdf": picture.pdf}
    return files


def render(page: str, stored: Contents, **context: Any) -> bytes:
    context |= {"errors": errors(stored), "launches": launches(stored)}
    loader = FileSystemLoader(Path(__file__).parent / "pages")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    environment.tests["startswith"] = str.startswith
    return environment.get_template(page).render(**context).encode(errors="replace")
