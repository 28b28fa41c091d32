"""A second reading for the same name and time: a repeat, an addition or a conflict."""

from math import isclose

from pitsentry.model.reading import Profile, Value


def _same(first: float, second: float) -> bool:
    return isclose(first, second, rel_tol=1e-12, abs_tol=1e-9)


def repeats(new: Value | None, held: Value | None) -> bool:
    """Whether `new` says nothing that `held` does not."""
    if new is None or held is None:
        return new is None
    if isinstance(new, Profile) and isinstance(held, Profile):
        known = held.by_depth()
        return all(depth in known and _same(value, known[depth]) for depth, value in new.by_depth().items())
    return not isinstance(new, Profile) and not isinstance(held, Profile) and _same(new, held)


def combined(held: Value | None, new: Value | None) -> Value | None:
    """A value fills a fault's place, and more depths widen a profile. None where the two disagree."""
    if held is None:
        return new
    if not isinstance(held, Profile) or not isinstance(new, Profile) or held.summed_from_toe or new.summed_from_toe:
        return None
    known, more = held.by_depth(), new.by_depth()
    if not all(_same(known[depth], more[depth]) for depth in known.keys() & more.keys()):
        return None
    return Profile.of(more | known, instrument=held.instrument or new.instrument)
