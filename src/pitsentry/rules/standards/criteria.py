"""What each criterion measures, and which designer's values make sense for it."""

from collections.abc import Iterator
from typing import NamedTuple

from pitsentry.i18n import Msg
from pitsentry.model.limit import Measure, Sense
from pitsentry.model.point import Item, Section
from pitsentry.rules.standards.design import DesignValue


class Criterion(NamedTuple):
    name: str
    measure: Measure
    sense: Sense = "size"
    only_for: str = ""  # a family of items; such a criterion has no steps before its alarm value
    stages: tuple[str, ...] = ()
    essential: bool = False  # without it a point would look guarded and not be

    def is_level(self, item: Item) -> bool:
        """Whether its thresholds are elevations."""
        return item.family == "water" and self.measure == "value"

    def looser(self, value: float, than: float) -> bool:
        return round(than - value if self.sense == "below" else value - than, 9) > 0

    def step_before(self, value: float, percent: float) -> float:
        """For a minimum, that is above `value`."""
        return value * 100 / percent if self.sense == "below" else value * percent / 100

    def misfits(self, value: DesignValue, item: Item, section: Section) -> Iterator[Msg]:
        is_level, is_profile = self.is_level(item), item.family == "profile"
        if self.only_for not in ("", item.family) or (is_profile and self.measure == "value"):
            yield Msg("This limit does not apply to {item}.", item=item.key)
        if item.family == "force" and self.measure == "cumulative":
            yield Msg("A force is judged on its value. Use maximum or minimum.")
        if self.name == "dig_level" and section.ground_elevation_m is None:
            yield Msg("This limit needs the section's ground_elevation_m.")
        if value.depths and not is_profile:
            yield Msg("Only a profile has depths.")
        if value.direction and (self.sense != "size" or is_level):
            yield Msg("This limit has no direction.")
        if value.days and self.measure != "rate":
            yield Msg("Only a rate counts days.")
        if value.alarm is None and (is_level or self.only_for):
            yield Msg("This limit needs an alarm value.")
        if not is_level and any(size is not None and size <= 0 for size in (value.alarm, value.control)):
            yield Msg('A limit is a size above zero. For one way only, add direction = "negative" or "positive".')
        if value.alarm is not None and value.control is not None and self.looser(value.alarm, value.control):
            yield Msg("The alarm value must come before the control value.")


CRITERIA = (
    Criterion("cumulative", "cumulative", essential=True),
    Criterion("total", "cumulative"),
    Criterion("maximum", "value", essential=True),
    Criterion("minimum", "value", "below"),
    Criterion("rate", "rate"),
    Criterion("growth", "rate", "positive", "crack"),
    Criterion("pit_bottom", "value", "above", "water", ("excavation", "bottom_stable", "base_slab"), essential=True),
    Criterion("dig_level", "value", "above", "water", ("excavation",), essential=True),
)
