"""A comparison as pages: each measure by period, and then by group over all the periods."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ifrs17.compare.result import Alternative, Comparison
from ifrs17.explain.page import trail_lines
from ifrs17.output.grid import Row, grid, last_columns_that_fit, wrapped
from ifrs17.output.text import accounting, counted, day, words
from projections.basis.clock import date_of
from projections.reporting.comparison import MEASURES, Line
from projections.reporting.forbidden import Flag
from projections.reporting.reports import money_in

MOST_GROUPS = 25
_FLOWS = ("profit", "oci")


def page_of(comparison: Comparison, scope: Sequence[str], *, everything: bool) -> list[str]:
    said = [f"Base: {comparison.base}.", *comparison.notes, *scope]
    lines = ["Comparison. Income, equity and CSM are positive.", *_text(said)]
    for each in comparison.alternatives:
        lines += ["", "", *_text([f"Alternative: {each.name}", *each.notes])]
        lines += _flags(each.flags, everything)
        currencies = sorted({line.subject.currency for line in each.lines})
        for currency in currencies:
            own = [line for line in each.lines if line.subject.currency == currency]
            lines += ["", *_by_period(each, own, everything), "", *_by_group(each, own, everything)]
        lines += [] if currencies else ["", "There is nothing to report."]
    if comparison.between is not None:
        lines += ["", "", *trail_lines(comparison.between, "Events between the two points")]
    return lines


def _text(texts: Sequence[str]) -> list[str]:
    return [line for text in texts for line in wrapped(text, hang=2)]


def _flags(flags: Sequence[Flag], everything: bool) -> Iterator[str]:
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for flag in flags:
        alike[flag.verdict, flag.reason].append(flag.group)
    for (verdict, reason), groups in sorted(alike.items()):
        more = 0 if everything else max(len(groups) - MOST_GROUPS, 0)
        names = ", ".join(groups[: len(groups) - more]) + (f" and {more:,} more" if more else "")
        label = "NOT ALLOWED" if verdict == "forbidden" else "NEEDS A TEST"
        yield ""
        yield from _text([f"{label}: {'each of ' * (len(groups) > 1)}{names} {reason}."])


def _by_period(each: Alternative, lines: Sequence[Line], everything: bool) -> list[str]:
    currency = lines[0].subject.currency
    money, days = money_in(currency), sorted({line.day for line in lines})
    sums: dict[tuple[str, str], dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for line in lines:
        amounts = {"Base": line.base, "Alternative": line.value}
        amounts["Difference"] = line.value - line.base
        if len(each.parts) > 1:
            amounts |= {f"  due to {part}": units for part, units in line.parts.items()}
        for label, units in amounts.items():
            sums[line.measure, label][line.day] += units

    def table(days: Sequence[int]) -> tuple[Row, list[Row]]:
        rows = []
        for measure in MEASURES:
            rows.append(Row(words(measure), style="heading"))
            for (of, label), units in sums.items():
                if of == measure:
                    cells = [accounting(money(units[end])) for end in days]
                    rows.append(Row(label.strip(), cells, depth=1 + label.startswith(" ")))
        return Row(f"In {currency}, period ended", [f"{day(date_of(d))} " for d in days]), rows

    shown = days if everything else days[-max(last_columns_that_fit(*table(days)), 1) :]
    page = grid(*table(shown))
    if hidden := days[: len(days) - len(shown)]:
        earlier = f"{counted(len(hidden), 'period')} to {day(date_of(hidden[-1]))}"
        page += ["", f"Not shown: {earlier}. See them with --all or --format csv."]
    return page


def _by_group(each: Alternative, lines: Sequence[Line], everything: bool) -> list[str]:
    money, last = money_in(lines[0].subject.currency), lines[-1].day
    sums: dict[str, dict[str, int]] = defaultdict(lambda: dict.fromkeys(MEASURES, 0))
    differing = set()
    for line in lines:
        if line.value != line.base:
            differing.add(line.subject.group)
        if line.measure in _FLOWS or line.day == last:
            sums[line.subject.group][line.measure] += line.value - line.base
    if not differing:
        return ["No group differs."]
    largest = sorted(differing, key=lambda name: (-max(map(abs, sums[name].values())), name))
    shown = sorted(largest if everything else largest[:MOST_GROUPS])
    flagged = {flag.group for flag in each.flags}

    def row(label: str, names: Sequence[str]) -> Row:
        totals = (sum(sums[name][measure] for name in names) for measure in MEASURES)
        return Row(label, [accounting(money(units)) for units in totals])

    rows = [row(name + " (flagged)" * (name in flagged), [name]) for name in shown]
    if smaller := largest[len(shown) :]:
        rows.append(row(f"{counted(len(smaller), 'smaller difference')}: see --all", smaller))
    rows.append(row("Total", largest)._replace(style="total"))
    header = Row("Group", [f"{words(measure)} " for measure in MEASURES])
    title = f"Differences: profit and OCI of all periods, equity and CSM at {day(date_of(last))}"
    return [title, "", *grid(header, rows)]
