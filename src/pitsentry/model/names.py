import unicodedata

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | dict.fromkeys("\u200b\ufeff"))


def fold_name(name: str) -> str:
    """The form in which names are compared: case, spaces, full-width letters and kinds of dash do not count."""
    return "".join(unicodedata.normalize("NFKC", name).translate(_DASHES).split()).casefold()
