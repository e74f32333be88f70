"""Files that correct a provisional December, when January has been loaded and closed too."""

import pytest

import ifrs17
from tests.closing.support import adopt
from tests.support import books as b

DEC, JAN, FEB = "2021-12-31", "2022-01-31", "2022-02-28"
pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


class Books:
    def __init__(self, folder):
        self.ledger, self._folder = ifrs17.Ledger(":memory:"), folder
        setting = [adopt(period="month"), b.curve(0), b.entity("A"), b.entity("B")]
        cover = {"start": "2021-12-01", "end": "2022-11-30"}
        sold = b.contract(b.premiums(1200, start="2021-12-01"), **cover)
        self.ledger.append([*setting, b.portfolio("P", "paa", entity="A"), sold])

    def _import(self, kind, text, **options):
        (path := self._folder / "file.csv").write_text(text)
        return self.ledger.import_file(kind, path, **options).appended.load

    def expense(self, name, amount, **options):
        return self.expenses({name: amount}, **options)

    def expenses(self, amounts, **options):
        rows = "".join(f"C,2021-12-05,{name},{amount}\n" for name, amount in amounts.items())
        return self._import("expenses", "contract,date,id,amount\n" + rows, **options)

    def claims(self, day, totals, **options):
        """Each claim is of 5 December, and has its total paid and what is outstanding."""
        rows = (
            f"{name},C,2021-12-05,{day},{paid},{left}\n" for name, (paid, left) in totals.items()
        )
        text = "claim,contract,occurred,as_at,paid,outstanding\n" + "".join(rows)
        return self._import("claims", text, **options)

    def close(self, day, **options):
        self.ledger.close(day, provisional=True, **options)

    def balances(self, account):
        for day in (DEC, JAN, FEB):
            self.ledger.close(day)
        assert self.ledger.verify().ok
        found = self.ledger.trial_balance(through=FEB)
        found = found[found.account == account]
        return [-found[found.period_end == day].closing.sum() for day in (DEC, JAN, FEB)]


@pytest.fixture
def books(tmp_path):
    return Books(tmp_path)


@pytest.mark.parametrize("way", ["supersede", "supersede twice", "replace", "withdraw"])
def test_a_correction_that_came_late_enters_with_its_reversals(books, way):
    wrong = books.expense("a", 100)
    books.close(DEC)
    if way == "supersede":
        books.expense("b", 10, supersede=wrong)
        books.expense("b", 10, into=DEC)
    elif way == "supersede twice":
        books.expense("c", 10, supersede=books.expense("b", 50, supersede=wrong), into=DEC)
    elif way == "replace":
        books.expense("a", 10, replace=True)
        books.expense("a", 10, into=DEC)
    else:
        books.ledger.withdraw(wrong, "It is wrong")
        books.expense("a", 10, into=DEC)
    assert books.balances("cash") == [10, 10, 10]


def test_a_file_that_was_withdrawn_late_can_still_leave_the_period(books):
    wrong = books.expense("a", 100)
    books.close(DEC)
    books.ledger.withdraw(wrong, "It is wrong")
    books.ledger.withdraw(books.expense("a", 100, into=DEC), "It is wrong", into=DEC)
    books.expense("b", 10, into=DEC)
    assert books.balances("cash") == [10, 10, 10]


@pytest.mark.parametrize("twice", [False, True])
def test_part_of_a_late_superseding_file_cannot_enter_beside_the_rows_it_replaced(books, twice):
    wrong = books.expenses({"a": 100, "b": 50})
    books.close(DEC)
    wrong = books.expenses({"x": 7}, supersede=wrong) if twice else wrong
    right = books.expenses({"c": 10, "d": 5}, supersede=wrong)
    with pytest.raises(ifrs17.Refused, match=f"only some rows of load {right} .* whole file"):
        books.expense("c", 10, into=DEC)
    books.expenses({"c": 10, "d": 5}, into=DEC)
    books.expense("c", 10, into=DEC)
    assert books.balances("cash") == [15, 15, 15]


@pytest.mark.parametrize(("row", "december"), [({"a": 10}, 60), ({"new": 1}, 151)])
def test_part_of_such_a_file_enters_where_ids_show_what_each_row_replaces(books, row, december):
    wrong = books.expenses({"a": 100, "b": 50})
    books.close(DEC)
    books.expenses({"a": 10, "b": 5, "new": 1}, supersede=wrong)
    books.expenses(row, into=DEC)
    assert books.balances("cash") == [december, 16, 16]


def test_part_of_such_a_file_enters_if_the_period_never_had_the_rows_it_replaced(books):
    books.close(DEC)
    books.expenses({"c": 10, "d": 5}, supersede=books.expenses({"a": 100, "b": 50}))
    books.expense("c", 10, into=DEC)
    assert books.balances("cash") == [10, 15, 15]


def test_part_of_a_late_superseding_claims_list_cannot_enter_beside_the_old_one(books):
    wrong = books.claims(DEC, {"K": (100, 900), "L": (0, 50)})
    books.close(DEC)
    books.claims(DEC, {"M": (10, 90), "N": (0, 5)}, supersede=wrong)
    with pytest.raises(ifrs17.Refused, match="--into 2021-12-31"):
        books.claims(DEC, {"M": (10, 90)}, into=DEC)


def test_another_late_correction_stays_out(books):
    wrong = books.expense("a", 100)
    books.close(DEC)
    books.expense("b", 10, supersede=wrong)
    books.expense("c", 1, into=DEC)
    assert books.balances("cash") == [101, 11, 11]


@pytest.mark.parametrize("entity", [None, "A"])
@pytest.mark.parametrize("at_once", [True, False])
def test_a_claim_that_only_januarys_list_has_stays_in_january(books, entity, at_once):
    wrong = books.claims(DEC, {"K": (100, 900), "L": (0, 50)})
    books.close(DEC, entity=entity)
    books.claims(JAN, {"K": (300, 800), "L": (0, 50)})
    books.close(JAN)
    if not at_once:
        books.claims(DEC, {"K": (200, 1000)}, supersede=wrong)
    books.claims(DEC, {"K": (200, 1000)}, into=DEC, **({"supersede": wrong} if at_once else {}))
    assert books.balances("lic_pv") == [1000, 850, 850]


def test_a_list_that_missed_januarys_cut_off_stays_late(books):
    wrong = books.claims(DEC, {"K": (100, 900)})
    books.close(DEC)
    books.close(JAN)
    books.claims(JAN, {"K": (300, 800)})
    books.claims(DEC, {"K": (200, 1000)}, supersede=wrong, into=DEC)
    assert books.balances("cash") == [200, 200, 300]


def test_a_later_list_that_was_superseded_late_must_enter_first(books):
    wrong = books.claims(DEC, {"K": (100, 900)})
    books.close(DEC)
    january = books.claims(JAN, {"K": (300, 800)})
    books.close(JAN)
    books.claims(JAN, {"K": (350, 800)}, supersede=january)
    with pytest.raises(ifrs17.Refused, match=f"Load that file --into {JAN} first"):
        books.claims(DEC, {"K": (200, 1000)}, supersede=wrong, into=DEC)
    books.claims(JAN, {"K": (350, 800)}, into=JAN)
    books.claims(DEC, {"K": (200, 1000)}, supersede=wrong, into=DEC)
    assert books.balances("cash") == [200, 350, 350]
