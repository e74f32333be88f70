"""Charts, drawn by pygal as SVG images. Each stands beside a table of its figures."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import pygal
from pygal.style import Style

from ifrs17.web.pages.wording import rounded

NAVY, TEAL, RUST, GREY = "#1d3a5f", "#1f8a7d", "#c0562f", "#66727f"
MOST_LABELS = 8
# The second path is dashed, so that the first shows where they agree. The third
# series of a waterfall hangs below the axis, and has its labels below it.
_LINES = (
    "inline:.series .line{stroke-width:2.5px !important;stroke-opacity:1 !important}"
    " .serie-1 .line{stroke-dasharray:7,5} .text-overlay .value{transform:translateY(-3px)}"
    " .text-overlay .serie-2 .value{transform:translateY(7px)}"
)
_VALUES = {"print_values": True, "print_values_position": "top"}


def bars(labels: Sequence[str], amounts: Sequence[Decimal]) -> str:
    chart = _chart(pygal.Bar, labels, [NAVY], **_VALUES)
    chart.add("", list(map(float, amounts)))
    return str(chart.render_data_uri())


def waterfall(steps: Sequence[tuple[str, Decimal]], *, broad: bool = False) -> str:
    """The first and last steps are balances. The others float between them, on either side of 0."""
    size = {"width": 1150, "height": 300} if broad else {}
    chart = _chart(pygal.StackedBar, [label for label, _ in steps], [GREY] * 3, **_VALUES, **size)
    chart.config(x_label_rotation=30 * (len(steps) >= MOST_LABELS * (1.6 if broad else 1)))
    level, unseen, above, below, floor, top = 0.0, [], [], [], 0.0, 0.0
    for place, (_, amount) in enumerate(steps):
        is_balance = place in (0, len(steps) - 1)
        start = 0.0 if is_balance else level
        level = start + float(amount)
        low, high = sorted((start, level))
        floor, top = min(floor, low), max(top, high)
        # Bars are stacked outwards from the axis, so one that crosses it is drawn in two parts.
        unseen.append({"value": max(low, 0) + min(high, 0), "style": "fill:none;stroke:none"})
        style = f"fill:{NAVY if is_balance else TEAL if amount > 0 else RUST};stroke:none"
        is_under = low < 0 and high <= 0
        above.append(_bar(None if is_under else high - max(low, 0), style, amount))
        below.append(
            _bar(low - min(high, 0) if low < 0 else None, style, amount if is_under else None)
        )
    if floor:  # for the lowest bar's label
        chart.config(range=(floor - 0.08 * (top - floor), top))
    chart.add("", unseen, formatter=lambda _: "")
    chart.add("", above)
    chart.add("", below)
    return str(chart.render_data_uri())


def _bar(height: float | None, style: str, label: Decimal | None) -> dict[str, Any]:
    text = "" if label is None or height is None else rounded(label)
    return {"value": height, "style": style, "formatter": lambda _: text}


def paths(labels: Sequence[str], series: Mapping[str, Sequence[Decimal]]) -> str:
    chart = _chart(pygal.Line, labels, [NAVY, RUST], width=1150, height=300, include_x_axis=True)
    chart.config(show_legend=True, legend_at_bottom=True, legend_at_bottom_columns=len(series))
    chart.x_labels_major = list(labels[::-1][:: 1 + (len(labels) - 1) // MOST_LABELS])
    chart.config(show_minor_x_labels=False, dots_size=3, margin_right=45)
    for name, amounts in series.items():
        chart.add(name, list(map(float, amounts)))
    return str(chart.render_data_uri())


def _chart(kind: Any, labels: Sequence[str], colours: list[str], **options: object) -> Any:
    style = Style(
        background="transparent",
        plot_background="transparent",
        foreground=GREY,
        foreground_strong=GREY,
        foreground_subtle="#d5dbe2",
        guide_stroke_color="#e3e7ec",
        major_guide_stroke_color="#e3e7ec",
        guide_stroke_dasharray="0",
        major_guide_stroke_dasharray="0",
        opacity=1,
        colors=colours,
        value_colors=[GREY] * len(colours),
        font_family="system-ui, Helvetica, Arial, sans-serif",
        **{f"{part}_font_size": 12 for part in ("label", "major_label", "value", "legend")},
    )
    usual = {"width": 560, "height": 220, "margin": 8, "margin_top": 20, "max_scale": 6}
    chart = kind(style=style, js=[], show_legend=False, value_formatter=rounded, **usual | options)
    chart.config.css = [*chart.config.css, _LINES]
    chart.config(truncate_label=-1, truncate_legend=-1)
    chart.x_labels = list(labels)
    return chart
