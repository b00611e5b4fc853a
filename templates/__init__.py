"""The jinja2 templates. They format; they do not compute."""
