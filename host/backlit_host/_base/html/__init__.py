"""Self-contained HTML pages. Every template extends page.html, and every value is escaped."""

from os import PathLike
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from backlit import __version__


def write_page(path: str | PathLike[str], template: str, **values: object) -> None:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(version=__version__, **values)
    Path(path).write_text(page, encoding="utf-8", errors="replace")
