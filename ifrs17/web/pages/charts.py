"""Charts, drawn by pygal as SVG images. Each stands beside a table of its figures."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import pygal
from pygal.style import Style

from ifrs17.web.pages.wording import rounded

NAVY, TEAL, RUST, GREY = "#1d3a5f", "#1f8a7d", "#c0562f", "#66727f"
MOST_LABELS = 8
# The second path is dashed, so that the first shows where they agree.
_LINES = (
    "inline:.series .line{stroke-width:2.5px !important;stroke-opacity:1 !important}"
    " .serie-1 .line{stroke-dasharray:7,5} .text-overlay .value{transform:translateY(-3px)}"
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
    level, unseen, seen, below = 0.0, [], [], []
    for place, (_, amount) in enumerate(steps):
        is_balance = place in (0, len(steps) - 1)
        start = 0.0 if is_balance else level
        level = start + float(amount)
        low, high = sorted((start, level))
        # Bars are stacked outwards from the axis, so one that crosses it is drawn in two parts.
        gap = max(low, 0) + min(high, 0)
        unseen.append({"value": gap, "style": "fill:none;stroke:none"})
        style = f"fill:{NAVY if is_balance else TEAL if amount > 0 else RUST};stroke:none"
        bar = {"value": (high if high > 0 else low) - gap, "style": style}
        seen.append(bar | {"formatter": lambda _, signed=amount: rounded(signed)})
        below.append({"value": low if low < 0 < high else None, "style": style})
    chart.add("", unseen, formatter=lambda _: "")
    chart.add("", seen)
    chart.add("", below, formatter=lambda _: "")
    return str(chart.render_data_uri())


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
