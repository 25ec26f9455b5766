"""Self-contained HTML pages. Every template extends page.html, and every value is escaped."""

from os import PathLike

from jinja2 import Environment, PackageLoader, StrictUndefined

from backlit import __version__
from backlit_host._base.files import write_text


def write_page(path: str | PathLike[str], template: str, **values: object) -> None:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(version=__version__, **values)
    write_text(path, page)
