"""Self-contained HTML pages: a template, the one style sheet, and the scripts of its name."""

from __future__ import annotations

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any


def render_page(name: str, **values: Any) -> str:
    """The page's policy lets it load nothing, and run no script but its own."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    style = files(__name__) / "page.css"
    own = [
        f for f in files(__name__).iterdir() if f.name.startswith(name) and f.name.endswith(".js")
    ]
    script = "\n".join(file.read_text("utf-8") for file in sorted(own, key=lambda file: file.name))
    digest = b64encode(sha256(script.encode()).digest()).decode()
    return environment.get_template(f"{name}.html").render(
        values, style=style.read_text("utf-8"), script=script, digest=digest
    )
