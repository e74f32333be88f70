"""The contract or group that a row of cash or a claim is for."""

import datetime as dt
from typing import Any

from ifrs17.importers.kinds.homes import check_one_home, first_homes, require_own_home
from ifrs17.importers.kinds.opening_book import may_be_old, opening_contract
from ifrs17.importers.kinds.opening_claims import OldLoss, OpeningClaims
from ifrs17.importers.kinds.portfolios import event, foreign
from ifrs17.importers.kinds.repeats import listed
from ifrs17.importers.known import Known, Placed, policy_of
from ifrs17.importers.names import name_key
from ifrs17.importers.table import Entry, Table
from ledger.records import Body


class Targets:
    """A policy may have several contracts, one for each period of cover. A day picks among them."""

    def __init__(self, table: Table, known: Known, *, pools: bool) -> None:
        self._table, self._known, self._pools = table, known, pools
        self._made: dict[str, Placed] = {}
        self._lines: dict[str, list[int]] = {}
        self._portfolios = {name_key(name) for name in known.portfolios}
        self._first_rows = first_homes(table, "group")
        self.openings = OpeningClaims(table, known)

    @property
    def events(self) -> list[Placed]:
        return list(self._made.values())

    def of(self, entry: Entry, day: dt.date, *, in_cover: bool = False) -> dict[str, Any] | None:
        """The event's target and currency, or None at a fault. A loss must be `in_cover`."""
        known, policy = self._known, entry["contract"]
        if not known.has_contracts:
            self._table.need("is for contracts, but the journal has none", "Import policies first")
            return None
        if policy is None and entry["group"]:
            home = known.portfolio_of({"group": entry["group"]})
            if home is None:
                remedy = "Use a name that ifrs17 report groups shows"
                self._table.fault(entry, "group", f"{entry['group']!r} is not a group", remedy)
            check_one_home(self._table, self._first_rows, entry, "group")
            # A group's name may recur in a portfolio that the journal has yet to hear of.
            if self._stated(entry) or (entry["portfolio"] and self._is_headed_portfolio()):
                require_own_home(self._table, known, entry, {"group": entry["group"]})
            return home and self._with_currency(entry, {"group": entry["group"]}, home)
        covers = known.covers(policy) if policy else []
        if covers and policy not in (policy_of(covers[0]), covers[0]["contract"]):
            self._count("matched to a policy by ignoring letter case or leading zeros", entry)
        # Beside policies, --portfolio only says where the unmatched rows go.
        if covers and not self._table.options.portfolio and (stated := self._stated(entry)):
            covers = [c for c in covers if name_key(c["portfolio"]) == stated] or covers
            require_own_home(self._table, known, entry, {"contract": covers[0]["contract"]})
        if contract := self._cover(entry, covers, day, in_cover):
            if in_cover and self._is_cancelled(contract, day):
                self._count("whose loss is after their policy's cancellation, booked to it", entry)
            home = known.portfolios[contract["portfolio"]]
            return self._with_currency(entry, {"contract": contract["contract"]}, home)
        return self._unmatched(entry, covers, day)

    def of_premium(self, entry: Entry) -> dict[str, Any] | None:
        """A policy that the journal lacks may have been written before the move."""
        table, known, policy = self._table, self._known, entry["contract"]
        covers, year = known.covers(policy) if policy else [], entry["year"]
        is_earlier = covers and year and str(year.end) < covers[0]["coverage_start"]
        if policy and (is_earlier or not covers):
            faults = len(table.sheet.problems)
            if opening := opening_contract(table, known, entry):
                table.count("of policies written before the move, booked to its group", entry)
                target = {"contract": opening["contract"], "meta": {"policy": policy}}
                return self._with_currency(entry, target, known.portfolios[opening["portfolio"]])
            if len(table.sheet.problems) > faults:
                return None
        return self.of(entry, entry["due"] or entry["date"])

    def of_claim(
        self, entry: Entry, occurred: dt.date, loss: OldLoss | None
    ) -> dict[str, Any] | None:
        """Business that was written before the move is in the journal only as its opening group."""
        known, policy = self._known, entry["contract"]
        covers = known.covers(policy) if policy else []
        is_named = any("transition" in c for c in covers) if policy else bool(entry["group"])
        group = None
        if not is_named:
            group = loss.group if loss else self.openings.group_in_force(entry, occurred)
        if group is None or (home := known.portfolio_of({"group": group})) is None:
            return self.of(entry, occurred, in_cover=bool(entry["occurred"]))
        target = {"group": group} | ({"meta": {"policy": policy}} if policy else {})
        return self._with_currency(entry, target, home)

    def tell(self) -> None:
        self.openings.tell()
        for what, lines in self._lines.items():
            self._table.notes.append(f"Rows {what}: {listed(sorted(set(lines)))}.")

    def _is_headed_portfolio(self) -> bool:
        return "portfolio" in self._table.heading("portfolio").casefold()

    def _stated(self, entry: Entry) -> str | None:
        """The row's portfolio, if the journal has it. A column of products may name others."""
        name = name_key(entry["portfolio"] or "")
        return name if name in self._portfolios else None

    def _cover(self, entry: Entry, covers: list[Body], day: dt.date, in_cover: bool) -> Body | None:
        if (year := entry["year"]) and (covers[1:] or not in_cover):
            covers = [c for c in covers if str(year.start) <= c["coverage_start"] <= str(year.end)]
        holding = [c for c in covers if c["coverage_start"] <= str(day) <= c["coverage_end"]]
        holding = holding or [c for c in covers if c["coverage_start"] <= str(day) <= self._end(c)]
        # A group that was brought in has the claims of its earlier cover too.
        holding = holding or [c for c in covers if "transition" in c]
        if holding[1:]:
            self._count("that fit several contracts of one policy, booked to the first", entry)
        if holding or in_cover or not covers:
            if covers[1:] and not (in_cover or entry["due"]):
                self._count("booked to the cover in force on their date, with no year given", entry)
            return holding[0] if holding else None
        begun = [c for c in covers if c["coverage_start"] <= str(day)]
        if covers[1:]:
            self._count("dated outside every period of cover, booked to the last begun", entry)
        return begun[-1] if begun else covers[0]

    def _is_cancelled(self, contract: Body, day: dt.date) -> bool:
        bodies = (record.body for record in self._known.alterations(contract["contract"]))
        return any(b["type"] == "contract_cancelled" and b["date"] < str(day) for b in bodies)

    def _end(self, contract: Body) -> str:
        """An endorsement may have extended the cover."""
        bodies = (contract, *(r.body for r in self._known.alterations(contract["contract"])))
        return str(max((b["date"], b["coverage_end"]) for b in bodies if "coverage_end" in b)[1])

    def _unmatched(self, entry: Entry, covers: list[Body], day: dt.date) -> dict[str, Any] | None:
        table, known, policy = self._table, self._known, entry["contract"]
        if not (self._pools and table.options.unmatched):
            pool = ", or give --unmatched pool to book it to its year" if self._pools else ""
            if not table.has("contract", "group"):
                table.need(
                    "names no policy", f"Give --column contract=HEADING or --group NAME{pool}"
                )
            elif covers:
                message = f"{policy!r} has no cover for {entry['year'] or day}"
                table.fault(entry, "contract", message, f"Import that cover{pool}")
            else:
                message = f"{policy!r} is not a policy in the journal" if policy else "is empty"
                if policy and not may_be_old(table, policy):
                    message += ", and does not fit --old-policies"
                table.fault(entry, "contract", message, f"Import the policy first{pool}")
            return None
        only = next(iter(known.portfolios)) if len(known.portfolios) == 1 else None
        portfolio = covers[0]["portfolio"] if covers else entry["portfolio"] or only
        if portfolio not in known.portfolios:
            remedy = f"Give --portfolio one of {', '.join(known.portfolios):.300}"
            table.need("has rows for --unmatched pool with no known portfolio", remedy)
            return None
        name, start = f"{portfolio}/{day.year}/unmatched", dt.date(day.year, 1, 1)
        if name not in self._made and not known.contract(name):
            body = event("contract_recognised", f"policy/{name}", start, contract=name)
            cover = {"coverage_start": str(start), "coverage_end": f"{day.year}-12-31"}
            self._made[name] = (
                entry.row.line,
                body | cover | {"portfolio": portfolio, "estimates": []},
            )
        self._count("with no cover in the journal, booked to PORTFOLIO/YEAR/unmatched", entry)
        target = {"contract": name} | ({"meta": {"policy": policy}} if policy else {})
        return self._with_currency(entry, target, known.portfolios[portfolio])

    def _with_currency(self, entry: Entry, target: dict[str, Any], home: Body) -> dict[str, Any]:
        currency = foreign(self._table, entry, home["currency"])
        return target | {"currency": currency} if currency else target

    def _count(self, what: str, entry: Entry) -> None:
        self._lines.setdefault(what, []).append(entry.row.line)
