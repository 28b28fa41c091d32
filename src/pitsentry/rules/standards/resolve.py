"""A point's limits: the standard's figures, the designer's values over them, and the site's levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pitsentry.i18n import Msg
from pitsentry.model.limit import Limit, Measure, Sense, criterion_label
from pitsentry.model.point import Item, RuleSettings, Section
from pitsentry.model.schema import Invalid
from pitsentry.rules.standards.design import CRITERIA, Design, DesignValue, Facts, Tiers
from pitsentry.rules.standards.lookup import Basis, Figure, Gap, look_up
from pitsentry.rules.standards.schema import Pack
from pitsentry.rules.standards.scopes import Scope, carve

DEFAULT_ALARM_PERCENT = 80.0
GROWTH_DAYS = 3
WATER_HOLD_M = 0.05  # a share of an elevation means nothing

_SHAPES: dict[str, tuple[Measure, Sense]] = {
    "cumulative": ("cumulative", "size"),
    "total": ("cumulative", "size"),
    "rate": ("rate", "size"),
    "maximum": ("value", "size"),
    "minimum": ("value", "below"),
    "growth": ("rate", "positive"),
    "pit_bottom": ("value", "above"),
    "dig_level": ("value", "above"),
}
_WATER_STAGES = {"pit_bottom": ("excavation", "bottom_stable", "base_slab"), "dig_level": ("excavation",)}
_ONLY_FOR = {"growth": "crack", "pit_bottom": "water", "dig_level": "water"}
# Without one of these a point would look guarded and not be.
_ESSENTIAL = ("cumulative", "maximum", "pit_bottom", "dig_level")


class Policy(NamedTuple):
    packs: Sequence[Pack]
    rules: RuleSettings
    tiers: Tiers | None = None


@dataclass
class Resolution:
    limits: list[Limit] = field(default_factory=list)
    faults: list[tuple[Design | None, Invalid]] = field(default_factory=list)  # keyed within the design, or the point
    notes: list[Msg] = field(default_factory=list)


def resolve(policy: Policy, item: Item, section: Section, facts: Facts, designs: Sequence[Design]) -> Resolution:
    """`designs` run from the most general to the point's own."""
    bases = look_up(policy.packs, item, section, facts)
    has_total = "total" in bases or any(design.total for design in designs)
    result = Resolution()
    for name in CRITERIA:
        if name in bases or any(getattr(design, name) is not None for design in designs):
            counts_prior = name == ("total" if has_total else "cumulative")
            _Criterion(name, policy, item, section, facts, bases.get(name), counts_prior, result).settle(designs)
    if has_total and facts.prior is None:
        result.notes.append(Msg("No deformation from before the works is stated (prior), so the total counts none."))
    if not result.limits and not result.faults:
        message = Msg(
            "No standard of this site gives a limit for {item} at grade {grade} with support {support}. "
            'Give the designer\'s values in limits, or write limits = "none".',
            item=item.key,
            grade=section.grade,
            support=section.support,
        )
        result.faults.append((None, Invalid(message, "limits")))
    return result


def _tidy(value: float | None) -> float | None:
    return None if value is None else round(value, 9)


@dataclass
class _Criterion:
    name: str
    policy: Policy
    item: Item
    section: Section
    facts: Facts
    basis: Basis | None
    counts_prior: bool
    result: Resolution

    def settle(self, designs: Sequence[Design]) -> None:
        given: list[tuple[Design, DesignValue]] = []
        turned_off = False
        for design in designs:
            values: tuple[DesignValue, ...] | None = getattr(design, self.name)
            if values == ():
                given, turned_off = [], True
                if self.basis and not design.reason.strip():
                    self._fault(
                        design, Msg("Turning off a limit of {source} needs a reason.", source=self.basis.source)
                    )
            given += [(design, value) for value in sorted(values or (), key=lambda value: value.narrowness)]
        for scope in carve([value for _, value in given]):
            if scope.winner is not None:
                limit = self._designed(*given[scope.winner])
            else:
                limit = None if turned_off else self._tabled()
            if limit:
                self.result.limits.append(self._finished(limit, scope))

    @property
    def _figure(self) -> Figure | None:
        return self.basis.figure if self.basis and isinstance(self.basis.figure, Figure) else None

    @property
    def _gives_control(self) -> bool:
        return self.basis is not None and self.basis.table.gives == "control" and self._has_steps

    @property
    def _has_steps(self) -> bool:
        return self.name not in _ONLY_FOR

    @property
    def _pack(self) -> Pack | None:
        return self.basis.pack if self.basis else next(iter(self.policy.packs), None)

    @property
    def _standard_percent(self) -> float:
        return self._pack.alarm_percent if self._pack else DEFAULT_ALARM_PERCENT

    @property
    def _days(self) -> int | None:
        if self.name == "growth":
            return (self.basis and self.basis.row.growth_days) or GROWTH_DAYS
        if self.name != "rate":
            return None
        own = self.basis and (self.basis.row.days or self.basis.table.days)
        return own or (self._pack.days if self._pack else 1)

    def _share(self, value: float, percent: float) -> float:
        """The step that comes before `value`: for a minimum, that is above it."""
        return value * 100 / percent if self.name == "minimum" else value * percent / 100

    def _alarm_before(self, control: float) -> float:
        return self._share(control, self.policy.tiers.alarm if self.policy.tiers else self._standard_percent)

    def _looser(self, value: float, than: float) -> bool:
        return round(than - value if self.name == "minimum" else value - than, 9) > 0

    def _fault(self, design: Design, message: Msg) -> None:
        self.result.faults.append((design, Invalid(message, self.name)))

    def _tabled(self) -> Limit | None:
        if self.basis is None:
            return None
        figure = self.basis.figure
        if isinstance(figure, Gap):
            self._report(figure, self.basis.source)
            return None
        return Limit(
            self.name,
            _SHAPES[self.name][0],
            self.basis.source,
            alarm=self._alarm_before(figure.strict) if self._gives_control else figure.strict,
            control=figure.strict if self._gives_control else None,
            days=self._days,
            exceeds=self.name in self.basis.row.exceeds,
            stages=_WATER_STAGES.get(self.name, ()),
            standard=self.basis.pack.id,
            unverified=self.basis.pack.status == "unverified",
        )

    def _report(self, gap: Gap, source: Msg) -> None:
        label = criterion_label(self.name)
        if gap.needs:
            message = Msg(
                "The {criterion} limit of {source} needs {key}.", criterion=label, source=source, key=gap.needs
            )
        else:
            message = Msg(
                "Our copy of {source} cannot be read for the {criterion} limit. Give limits.{key} from the printed text.",
                source=source,
                criterion=label,
                key=self.name,
            )
        if gap.needs and self.name not in _ESSENTIAL and self.result.limits:
            self.result.notes.append(message)
        else:
            key = (gap.needs,) if gap.needs else ("limits", self.name)
            self.result.faults.append((None, Invalid(message, *key)))

    def _designed(self, design: Design, value: DesignValue) -> Limit | None:
        for message in self._misfits(value):
            self._fault(design, message)
            return None
        control, source = value.control, Msg("designer's value")
        alarm = self._alarm_before(control or 0) if value.alarm is None else value.alarm
        if self.basis and (figure := self._figure):
            self._hold_to_range(design, value, alarm, figure, self.basis.source)
            if control is None and self._gives_control and self._looser(figure.strict, alarm):
                control = figure.strict
                source = Msg("designer's value; control value from {source}", source=self.basis.source)
        borrowed = self.basis if control != value.control else None
        return Limit(
            self.name,
            _SHAPES[self.name][0],
            source,
            alarm=alarm,
            control=control,
            days=value.days or self._days,
            unverified=borrowed is not None and borrowed.pack.status == "unverified",
            by=design.by,
            reason=design.reason,
        )

    def _misfits(self, value: DesignValue) -> Iterator[Msg]:
        sense, family = _SHAPES[self.name][1], self.item.family
        is_level = sense == "above" or (self.name in ("maximum", "minimum") and family == "water")
        if _ONLY_FOR.get(self.name, family) != family or (family == "profile" and _SHAPES[self.name][0] == "value"):
            yield Msg("This limit does not apply to {item}.", item=self.item.key)
        if family == "force" and self.name in ("cumulative", "total"):
            yield Msg("A force is judged on its value. Use maximum or minimum.")
        if self.name == "dig_level" and self.section.ground_elevation_m is None:
            yield Msg("This limit needs the section's ground_elevation_m.")
        if value.depths and family != "profile":
            yield Msg("Only a profile has depths.")
        if value.direction and (sense != "size" or is_level):
            yield Msg("This limit has no direction.")
        if value.days and self._days is None:
            yield Msg("Only a rate counts days.")
        if value.alarm is None and (is_level or not self._has_steps):
            yield Msg("This limit needs an alarm value.")
        if not is_level and any(size is not None and size <= 0 for size in (value.alarm, value.control)):
            yield Msg('A limit is a size above zero. For one way only, add direction = "negative" or "positive".')
        if value.alarm is not None and value.control is not None and self._looser(value.alarm, value.control):
            yield Msg("The alarm value must come before the control value.")

    def _hold_to_range(self, design: Design, value: DesignValue, alarm: float, figure: Figure, source: Msg) -> None:
        if design.reason.strip():
            return
        stated = value.control if self._gives_control and value.control is not None else alarm
        usual = self._share(figure.loose, self._standard_percent) if self._gives_control else figure.loose
        if self._looser(stated, figure.printed):
            message = Msg(
                '{value:g} is looser than the whole range of {source}, which ends at {end:g}. Add reason = "..." to the limits.',
                value=stated,
                source=source,
                end=figure.printed,
            )
            self._fault(design, message)
        elif (value.days or 0) > (self._days or 0):
            message = Msg("More than the {days} days of {source} needs a reason.", days=self._days, source=source)
            self._fault(design, message)
        elif self._looser(alarm, usual):
            message = Msg(
                "The alarm value {value:g} is looser than the {usual:g} that {source} gives at most.",
                value=alarm,
                usual=usual,
                source=source,
            )
            self.result.notes.append(message)

    def _finished(self, limit: Limit, scope: Scope) -> Limit:
        sense = _SHAPES[self.name][1]
        is_level = self.item.family == "water" and limit.measure == "value"
        watch, warning = (None, None) if is_level else self._early_steps(limit)
        alarm, control = limit.alarm or 0, limit.control
        if control is not None and self.policy.tiers and not is_level:
            danger = self._share(control, self.policy.tiers.danger)
            control = danger if self._looser(danger, alarm) else control
        action = self.basis.table.action if self.basis else None
        return replace(
            limit,
            sense="above" if is_level and sense == "size" else scope.direction or sense,
            watch=_tidy(watch),
            warning=_tidy(warning),
            alarm=_tidy(alarm),
            control=_tidy(control),
            jump=_tidy(alarm * self.policy.rules.jump_factor) if self.name == "rate" else None,
            exceeds=limit.exceeds or self.name in ("growth", "dig_level"),
            prior=(self.facts.prior or 0.0) if self.counts_prior else 0.0,
            band=self.facts.yearly_range_m if self.name == "cumulative" else None,
            depths=scope.depths,
            stages=scope.stages or limit.stages,
            below_dig_level=self.name == "dig_level",
            hold_band=WATER_HOLD_M if is_level else None,
            action=action.text if action else None,
        )

    def _early_steps(self, limit: Limit) -> tuple[float | None, float | None]:
        """The watch and warning values."""
        alarm, tiers = limit.alarm or 0, self.policy.tiers
        if self.name == "rate":
            return None, alarm
        if self.name not in ("cumulative", "total", "maximum"):
            return None, None
        watch = alarm * self.policy.rules.watch_share
        if tiers is None:
            return watch, None
        whole = limit.control or alarm
        warning = whole * tiers.warning / 100 if tiers.warning else None
        warning = warning if warning and self._looser(alarm, warning) else None
        watch = whole * tiers.watch / 100 if tiers.watch else watch
        return watch if self._looser(warning or alarm, watch) else None, warning
