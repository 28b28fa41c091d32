def figure(number: float | None, decimals: int = 2) -> str:
    """A number as people read it: no trailing zeros, no negative zero, and a dash for none."""
    if number is None:
        return "—"
    text = f"{round(number, decimals) + 0.0:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def decimals_for(unit: str) -> int:
    """Enough places to show a hundredth of a millimetre, or the like."""
    return {"m": 5, "cm": 3, "ft": 4, "‰": 3, "MN": 4, "MPa": 4, "kN": 1}.get(unit, 2)
