"""The simulated pit's instruments: 60 m by 36 m, with a building to the north and a road to the south."""

from typing import Any

from pitsentry.demo.ground import STRUTS, Marker, Strut, Wall, Well

OUTLINE = [[0, 0], [60, 0], [60, 36], [0, 36]]
CHAIN_DEPTHS = tuple(float(depth) for depth in range(1, 23))
PROBE_DEPTHS = tuple(half / 2 for half in range(1, 45))

# Read by the Modbus loggers.
CHAIN = Wall("CX-1", 23.7, incident_mm=0.55)
STRUT_GAUGES = [
    Strut("ZCL-1-1", 0, 760, 1250),
    Strut("ZCL-1-2", 1, 900, 1980),
    Strut("ZCL-1-3", 2, 1100, 1720),
    Strut("ZCL-2-1", 0, 760, 1160),
    Strut("ZCL-2-2", 1, 900, 1640),
    Strut("ZCL-2-3", 2, 1100, 1510),
]
# Sent by MQTT where there is a broker.
WELLS = [Well("SW-1", 36.42, 0.92), Well("SW-2", 36.38, 0.61), Well("SW-3", 36.51, 0.48)]
# Surveyed by hand each morning.
PROBES = [Wall("CX-2", 16.8, noise_mm=0.08), Wall("CX-3", 13.5, noise_mm=0.08)]

# A marker with its item, section, x, y, and further keys.
_MARKERS: list[tuple[Marker, str, str, float, float, dict[str, Any]]] = [
    *((Marker(f"ZQS-{n + 1}", mm), "top_horizontal", "A", 10 + 20 * n, 36, {}) for n, mm in enumerate((6.1, 9.4, 6.8))),
    *((Marker(f"ZQS-{n + 4}", mm), "top_horizontal", "B", 10 + 20 * n, 0, {}) for n, mm in enumerate((5.2, 7.3, 4.9))),
    (Marker("ZQC-1", -3.6), "top_vertical", "A", 20, 36, {}),
    (Marker("ZQC-2", -2.9), "top_vertical", "B", 20, 0, {}),
    *(
        (Marker(f"DB-{n + 1}", mm), "ground_settlement", "A", 30, 36 + away, {"distance_m": away})
        for n, (away, mm) in enumerate(((3, -9.6), (7, -13.7), (11, -10.4), (16, -5.8), (22, -2.1)))
    ),
    *(
        (Marker(f"DB-{n + 6}", mm, rain), "ground_settlement", "B", 30, -away, {"distance_m": away})
        for n, (away, mm, rain) in enumerate(((3, -6.2, -1.7), (7, -9.1, -0.4), (13, -5.0, 0.0)))
    ),
    (Marker("JZ-1", -6.3), "building_settlement", "A", 42, 47, {"group": "北侧住宅楼"}),
    (Marker("JZ-2", -5.1), "building_settlement", "A", 55, 47, {"group": "北侧住宅楼"}),
    (Marker("JZ-3", -2.4), "building_settlement", "A", 55, 57, {"group": "北侧住宅楼"}),
    (Marker("GX-1", -4.4), "pipeline", "B", 18, -9, {"kind": "rigid_pressure", "group": "给水管"}),
    (Marker("GX-2", -5.6), "pipeline", "B", 38, -9, {"kind": "rigid_pressure", "group": "给水管"}),
    (Marker("LZ-1", 6.5), "column_vertical", "A", 30, 18, {}),
]
MARKERS = [marker for marker, *_ in _MARKERS]


def points() -> list[dict[str, Any]]:
    """The [[points]] tables."""

    def point(name: str, item: str, section: str, x: float, y: float, **keys: Any) -> dict[str, Any]:
        return {"id": name, "section": section, "item": item, "x": x, "y": y, **keys}

    casings = zip((CHAIN, *PROBES), (("A", 35, 36), ("B", 35, 0), ("A", 60, 22)), strict=True)
    wells = zip(WELLS, (("A", 14, 42), ("B", 50, -5), ("B", -6, 14)), strict=True)
    return [
        *(point(wall.name, "deep_horizontal", *place, initial=0.0) for wall, place in casings),
        *(
            point(
                strut.name,
                "strut_force",
                "AB"[index // 3],
                (18, 44)[index // 3],
                25 - 7 * strut.level,
                capacity_kn=3600.0,
                initial="first",
                depth_m=STRUTS[strut.level][0],
            )
            for index, strut in enumerate(STRUT_GAUGES)
        ),
        *(point(well.name, "water_level", *place, initial=well.start_m) for well, place in wells),
        *(
            point(marker.name, item, section, x, y, initial=0.0, **keys)
            for marker, item, section, x, y, keys in _MARKERS
        ),
    ]
