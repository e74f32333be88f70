"""An hledger journal. Its directives may be repeated, so periods can be joined or included."""

import re
from urllib.parse import quote

from ifrs17.gl.batches import description
from ifrs17.gl.chart import Target
from ifrs17.gl.formats.common import Format, Job
from ifrs17.gl.formats.plain_text import ROOTS, account_names, line_tags, tags_of
from ifrs17.output.text import printable
from ledger.money import minor_digits


def account_name(target: Target) -> str:
    # A colon would start a sub-account, and two spaces end the name.
    name = re.sub(r"[\s:;]+", " ", f"{target.code} {target.name}").strip()
    return f"{ROOTS[target.kind]}:{name}"


def write(job: Job) -> dict[str, bytes]:
    names = account_names(job, account_name)
    lines = [f"; IFRS 17 sub-ledger, the period to {job.day}", "decimal-mark .", ""]
    for currency in sorted({batch.currency for batch in job.batches}):
        lines.append(f"commodity 1000.{'0' * minor_digits(currency)} {currency}")
    lines += [f"account {name}" for name in names.values()]
    width = max(map(len, names.values()), default=0)
    for batch in job.batches:
        for pair in batch.pairs:
            text = "DRAFT " * batch.draft + _escaped(description(pair), ";|")
            lines += ["", f"{batch.day} {'!' if batch.draft else '*'} ({pair.id}) {text}"]
            lines.append(f"    ; {_tags(tags_of(batch, pair))}")
            for line in batch.lines_of(pair):
                amount = f"{line.amount:>18f} {batch.currency}"
                tags = f"  ; {_tags(own)}" if (own := line_tags(line)) else ""
                lines.append(f"    {names[line.target.code]:<{width}}  {amount}{tags}")
    return {"": "\n".join([*lines, "", ""]).encode()}


def _tags(tags: list[tuple[str, str]]) -> str:
    # A comma ends a tag, and a date in a tag or in square brackets would move the posting.
    return ", ".join(f"{name}:{_escaped(value, ',:[]')}" for name, value in tags)


def _escaped(text: str, special: str) -> str:
    """hledger has no quoting, so its special characters are written as in a URL."""
    return "".join(quote(c) if c in special or c == "%" else c for c in printable(text))


FORMAT = Format(write, ".journal", "detail")
