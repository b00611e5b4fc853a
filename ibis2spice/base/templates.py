"""Where the jinja2 templates are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def template_folder() -> Path:
    """A wheel has them inside the package. A clone has them beside it, and Python may well run from a clone."""
    installed = _PACKAGE / "templates"
    return installed if installed.is_dir() else _PACKAGE.parent / "templates"


def html_page(template: str, **fields: object) -> str:
    """All text in the fields is escaped."""
    import jinja2

    loader = jinja2.FileSystemLoader(str(template_folder()))
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.get_template(template).render(**fields)
