"""A member's axial force from several gauges."""

from dataclasses import dataclass

from pitsentry.devices.formulas.dated import Fault, Values
from pitsentry.devices.formulas.gauge import Gauge
from pitsentry.i18n import Msg
from pitsentry.model.formula import Outcome


@dataclass(frozen=True, slots=True)
class MemberForce:
    """Each gauge is scaled to give the whole member's force, and the result is their mean.

    So a lost cell of several that share a load counts as the mean of the others, never as no load.
    """

    gauges: tuple[Gauge, ...]
    unit: str
    least: int
    out_of_service: tuple[str, ...] = ()
    in_opposite_pairs: bool = False  # gauge i faces gauge i + n/2 across the section

    def __call__(self, values: Values) -> Outcome:
        forces, remarks = self._read(values)
        total = len(self.gauges)
        if len(forces) < self.least:
            too_few = Msg(
                "{working} of {total} gauges work, and {least} are needed",
                working=len(forces),
                total=total,
                least=self.least,
            )
            return Outcome(None, Msg.joined(too_few if total > 1 else None, *remarks))
        balanced = self._whole_pairs(forces)
        used = list((balanced or forces).values())
        basis = self._basis(used, bool(balanced)) if len(used) < total else None
        return Outcome(sum(used) / len(used), Msg.joined(basis, *remarks))

    def _read(self, values: Values) -> tuple[dict[int, float], list[Msg | None]]:
        forces: dict[int, float] = {}
        remarks: list[Msg | None] = []
        for index, gauge in enumerate(self.gauges):
            if gauge.name in self.out_of_service:
                remarks.append(Msg("{name} is out of service", name=gauge.name))
                continue
            try:
                forces[index], remark = gauge.read(values)
            except Fault as fault:
                remark = fault.reason
            remarks.append(remark)
        return forces, list(dict.fromkeys(remarks))

    def _whole_pairs(self, forces: dict[int, float]) -> dict[int, float]:
        """Bending cancels across a pair, so leaving out a dead gauge's partner avoids a step in the mean."""
        if not self.in_opposite_pairs:
            return {}
        total = len(self.gauges)
        return {index: force for index, force in forces.items() if (index + total // 2) % total in forces}

    def _basis(self, used: list[float], balanced: bool) -> Msg:
        if balanced:
            return Msg("From {used} of {total} gauges, in opposite pairs", used=len(used), total=len(self.gauges))
        return Msg(
            "Estimated from {used} of {total} gauges, which alone give {low:.0f} to {high:.0f} {unit}; "
            "losing a gauge can itself cause a step",
            used=len(used),
            total=len(self.gauges),
            low=min(used),
            high=max(used),
            unit=self.unit,
        )
