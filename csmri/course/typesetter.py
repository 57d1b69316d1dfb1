"""Jupyter Book's command, set up to be quick. `csmri.course.site` runs it as a program."""

import gc
import sys


def main() -> None:
    # Sphinx makes millions of small objects and keeps them, so looking for garbage is time lost.
    gc.disable()
    # jsonschema spends seconds on a grammar for addresses, if it finds one. No schema here has any.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
    from jupyter_book.cli.main import main

    main()


if __name__ == "__main__":
    main()
