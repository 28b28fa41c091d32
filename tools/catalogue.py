"""Bring the Chinese catalogue in line with the source. Unused entries stay, as stored records may need them."""

from pathlib import Path

from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po, write_po

import pitsentry
from pitsentry.i18n import CATALOGUE


def source_strings() -> set[str]:
    found = extract_from_dir(Path(pitsentry.__file__).parent, keywords={"_": None, "Msg": None})
    return {template for _file, _line, template, *_rest in found}


def main() -> None:
    with CATALOGUE.open("rb") as file:
        catalogue = read_po(file)
    new = [template for template in source_strings() if template not in catalogue]
    for template in new:
        catalogue.add(template)
    with CATALOGUE.open("wb") as file:
        write_po(file, catalogue, width=0, no_location=True, sort_output=True)
    print(f"{len(new)} new strings to translate in {CATALOGUE}")


if __name__ == "__main__":
    main()
