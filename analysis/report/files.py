"""Tables, figures and pages as the contents of files."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from analysis.tables.formats import as_csv, as_markdown
from analysis.tables.latex import as_latex, latex_document
from analysis.tables.page_layout import Page
from analysis.tables.table import ReportTable

if TYPE_CHECKING:
    from analysis.report.figure_files import Picture


def table_files(tables: list[ReportTable], pictures: "list[Picture]", page: Page) -> dict[str, bytes]:
    """With `all.tex`, which shows every table."""
    return {"tables/all.tex": latex_document(tables, page).encode()} | own_files(tables, pictures, page)


def own_files(tables: list[ReportTable], pictures: "list[Picture]", page: Page) -> dict[str, bytes]:
    files = {}
    for report_table in tables:
        table = as_csv(report_table)  # Excel needs a byte-order mark to see UTF-8
        files[f"tables/{report_table.name}.csv"] = table.encode("ascii" if table.isascii() else "utf-8-sig")
        files[f"tables/{report_table.name}.md"] = as_markdown(report_table).encode()
        files[f"tables/{report_table.name}.tex"] = as_latex(report_table, page).encode()
    for picture in pictures:
        files |= {f"figures/{picture.name}.png": picture.png, f"figures/{picture.name}.pdf": picture.pdf}
    return files


def render(page: str, **context: Any) -> bytes:
    loader = FileSystemLoader(Path(__file__).parent / "pages")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.get_template(page).render(**context).encode(errors="replace")
