"""Bring the Chinese catalogue in line with the source. Unused entries stay, as stored records may need them."""

import ast
from pathlib import Path

from babel.messages.pofile import read_po, write_po

import pitsentry
from pitsentry.i18n import CATALOGUE


def source_strings() -> set[str]:
    """Babel's own extractor misses a call that is nested in another."""
    trees = (ast.parse(path.read_bytes()) for path in Path(pitsentry.__file__).parent.rglob("*.py"))
    return {
        call.args[0].value
        for tree in trees
        for call in ast.walk(tree)
        if isinstance(call, ast.Call)
        and getattr(call.func, "id", "") in ("_", "Msg")
        and isinstance(call.args[0], ast.Constant)
    }


def main() -> None:
    with CATALOGUE.open("rb") as file:
        catalogue = read_po(file)
    new = [template for template in source_strings() if template not in catalogue]
    for template in new:
        catalogue.add(template)
    with CATALOGUE.open("wb") as file:
        write_po(file, catalogue, width=0, no_location=True, omit_header=True, sort_output=True)
    print(f"{len(new)} new strings to translate in {CATALOGUE}")


if __name__ == "__main__":
    main()
