"""Long tables."""

from collections.abc import Sequence
from typing import Any

from dash_ag_grid import AgGrid

from pitsentry.dashboard.view import Node
from pitsentry.i18n import _

Column = dict[str, Any]
_ROW_PX = 38


def column(field: str, heading: str, width: int = 110, *, grow: int = 1, **more: Any) -> Column:
    sizes = {"minWidth": width, "initialWidth": width, "initialFlex": None if "pinned" in more else grow}
    return {"field": field, "headerName": heading, **sizes, **more}


def prose(field: str, heading: str, width: int = 220) -> Column:
    return column(field, heading, width, grow=3, wrapText=True, autoHeight=True, cellClass="prose")


def numeric(field: str, heading: str, width: int = 140) -> Column:
    """Its cells are text that starts with a number, and sort by that."""
    return column(field, heading, width, type="rightAligned", comparator={"function": "byNumber"})


def linked(field: str, heading: str, width: int = 120, **more: Any) -> Column:
    """It links to the row's `href`."""
    return column(field, heading, width, cellRenderer="Link", **more)


def marked(heading: str) -> Column:
    """Its cells are a rank, the key of a mark, and its words."""
    return column("mark", heading, 120, cellRenderer="Mark", valueFormatter={"function": "params.value[2]"})


def grid(name: str, columns: Sequence[Column], rows: list[dict[str, Any]], rows_shown: int = 0, **options: Any) -> Node:
    """Each row has a `key`, which keeps it in place on a refresh. Without `rows_shown` it fills the window."""
    return AgGrid(
        id={"grid": name},
        columnDefs=list(columns),
        rowData=rows,
        getRowId="params.data.key",
        defaultColDef={"cellDataType": False, "suppressMovable": True},
        dashGridOptions={
            "rowHeight": _ROW_PX,
            "headerHeight": _ROW_PX,
            "animateRows": False,
            "enableCellTextSelection": True,
            "localeText": {"noRowsToShow": _("Nothing to show"), "loadingOoo": _("Loading…")},
            **options,
        },
        className="grid",
        style={"height": f"{(rows_shown + 1) * _ROW_PX + 20}px" if rows_shown else "max(420px, 100vh - 250px)"},
    )
