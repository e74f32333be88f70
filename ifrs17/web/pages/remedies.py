"""Refusals, notes and warnings in the pages' own terms.

Every message is written once, for the command line. Here its flags become the names of the
controls that do the same, and its commands become pages. Quoted text is the user's, and stays.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ifrs17.importers.options import OPTIONS
from ifrs17.output.text import words
from ledger.problems import Problem

# The upload form's controls that are no option of one kind of import, and those of other pages.
CONTROLS = {
    "column": "Columns",
    "where": "Where",
    "map": "Map",
    "replace": "Replace",
    "overlap": "Overlap",
    "supersede": "Supersede",
    "into": "Into",
    "through": "Reporting date",
    "period": "Period",
    "known_at": "As known at",
    "restated": "Restated",
    "consolidated": "Consolidated",
    "against": "Against",
    "year_to_date": "Year to date",
    "version": "Version",
    "chart": "Chart of accounts",
}
_SWITCHES = {"replace", *(name for name, option in OPTIONS.items() if option.value is None)}
_CHOICES = {"overlap": "skip|keep"} | {
    name: option.value for name, option in OPTIONS.items() if option.value and "|" in option.value
}
_CHOICES["unmatched"] = "pool"
_ASK = "whoever runs the server"
# Whole phrases, where the page does the thing in another way, or cannot do it.
_PHRASES = {
    r"Give an option in this feed's table, without its dashes\. To correct stored rows, run ifrs17 "
    r"import --replace on that file": "Have the option put in this feed's table. To correct stored "
    "rows, send that file under Upload, with “Replace” set to Yes",
    r"Put it there\. If a period may have none, give its feed optional = true": "Choose it below. "
    "If a period may have none, have its feed marked optional in the recipe",
    r"Put this period's own file there": "Choose this period's own file",
    r"Adopt the change with ifrs17 adopt, or take": f"Have {_ASK} adopt the change, or take",
    r"Split it, or load it with the ifrs17 command": f"Split it, or have {_ASK} load it",
    r"`ifrs17 template openings -o FILE\.xlsx`": "the template",
    r"`ifrs17 report tie-out`": "The tie-out under Opening balances",
    r"(?:the first column of )?ifrs17 loads": "the Loads page",
    r"ifrs17 report groups": "the Groups page",
    r"use ifrs17 withdraw": "withdraw it on the Loads page",
    r"Append an exchange_rate_published event for it": "Add it under Upload, on the Exchange "
    "rates tab",
    r"Add a curve_published event": "Under Upload, add a curve",
    r"use ifrs17 append": "use the Events tab",
    r"with ifrs17 events": "on the Journal page",
    r"with import plan FILE, or with forecast --save-plan NAME": "under Upload, on the Plan tab",
    r"([Rr]un) ifrs17 close (\S+) --provisional": r"close \2 provisionally again",
    r"with ifrs17 close": "on the Close page",
    r"Add --provisional": "Close it provisionally",
    r"add --provisional": "close this one provisionally",
    r"add --dry-run": "only preview this one",
    r"Add --dry-run": "Leave “Final” unticked",
    r'give --replace "REASON"': "fill in “Reason to replace”",
    r"with this chart and --replace": "with this chart and a “Reason to replace”",
    r"give --output a folder or a \.zip, or give --entity": "choose one entity",
    r"Run ifrs17 verify(?: --head)?": f"Have {_ASK} verify the journal",
    r"run ifrs17 verify": f"have {_ASK} verify the journal",
    r"Add --set period=month, or see it alone with ifrs17 report": "Set “Period” to month",
    r" \(--through\)": "",
    r"Write it like --set ": "Write it like ",
    r"Give --against last-year, or leave it out": "Set “Against” to a year earlier, or untick it",
    r"Give --year-to-date --through": "Tick “Year to date” and set “Reporting date” to",
    r"Give --through (a day|the last day)": r"Set “Reporting date” to \1",
    r"or --entity one that has": "or “Entity” to one that has",
    r"use --comparatives restated": "choose restated comparatives under “Restated”",
    r"Use --set to see": "Use the policy lab to see",
    r"a load made with --into": "a load into a provisional period",
    r"in --cash-flows-map FILE": "in “Cash flows map”",
}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_FLAG = re.compile(
    rf"{_QUOTED}|(?P<verb>\b[Gg]ive |\b(?:file|it|on) (?=--into))?"
    r"(?<![\w-])--(?P<name>[a-z]+(?:-[a-z]+)*)"
)
_PAIR = re.compile(rf" ([a-zA-Z_]+)=({_QUOTED}|[A-Z]+\b|)")
_PLACEHOLDER = re.compile(r" (?:NAME|DATE|CODE|FILE|LOAD|NUMBER|RATE|RATIO|MONTHS|PATTERN)\b")
_VALUE = re.compile(rf" (-?\d(?:[\d.-]*\d)?%?|[A-Z]{{3}}\b|{_QUOTED}|one of)")
_FIELDS = {"into": "Into", "overlap": "Overlap", "known_at": "As known at", "columns": "Columns"}
_FIELDS |= {name: CONTROLS[name] for name in ("through", "against", "year_to_date")}
_FIELDS |= {"from_date": "Dated from", "to_date": "Dated to"}
Naming = Callable[[str, str, str], str]


def label_of(name: str) -> str:
    """Of the control that stands for that flag."""
    return CONTROLS.get(name) or words(name)


def in_page_terms(said: object) -> str:
    """Of a problem or a note."""
    if isinstance(said, Problem) and said.field in _FIELDS and not said.source:
        said = replace(said, field=None, source=f"“{_FIELDS[said.field]}”")
    return _translated(str(said), _control, "“Map”")


def in_recipe_terms(said: object) -> str:
    """For a period's files, whose options are in the recipe and not on the form."""
    return _translated(str(said), _key_of_feed, "the feed's map")


def _translated(text: str, naming: Naming, a_map: str) -> str:
    for phrase, own in (_PHRASES | {r"\ba map\b": a_map}).items():
        text = re.sub(f"{phrase}|{_QUOTED}", partial(_unless_quoted, own), text)
    parts, end = [], 0
    while found := _FLAG.search(text, end):
        name = (found["name"] or "").replace("-", "_")
        if name not in CONTROLS and name not in OPTIONS:
            parts.append(text[end : (end := found.end())])
            continue
        value, after = _value_of(name, text, found.end())
        parts += text[end : found.start()], naming(found["verb"] or "", name, value)
        end = after
    return "".join(parts) + text[end:]


def _unless_quoted(own: str, found: re.Match[str]) -> str:
    return found[0] if found[0][0] in "'\"" else found.expand(own)


def _value_of(name: str, text: str, start: int) -> tuple[str, int]:
    """What follows a flag as its value, and where the sentence goes on."""
    if name in ("column", "where") and (pair := _PAIR.match(text, start)):
        heading = pair[2][1:-1] if pair[2].startswith(("'", '"')) else pair[2]
        return f"{pair[1]} = {heading}".strip(), pair.end()
    if name in _SWITCHES or name == "column":
        return "", start
    if placeholder := _PLACEHOLDER.match(text, start):
        return "", placeholder.end()
    choices = "|".join(map(re.escape, _CHOICES.get(name, "\0").split("|")))
    found = re.compile(rf" ({choices})(?![\w-])").match(text, start) or _VALUE.match(text, start)
    return (found[1], found.end()) if found else ("", start)


def _control(verb: str, name: str, value: str) -> str:
    label, gives = f"“{label_of(name)}”", verb.lower() == "give "
    if name in ("column", "where") and "=" in value:
        return f"{_cased('write ', verb) if gives else verb}“{value}” under {label}"
    if gives and (value or name in _SWITCHES):
        return f"{_cased('set', verb)} {label} to {value or 'Yes'}"
    verb += "with " * bool(verb and not gives)
    return f"{verb}{label} set to {value}" if value else verb + label


def _key_of_feed(verb: str, name: str, value: str) -> str:
    if name == "replace":
        return f"{_cased('use ', verb) if verb else ''}“Replace” under Upload"
    if name in ("supersede", "into"):
        ticks = name == "supersede" and verb
        return f"{_cased('tick', verb)} “Supersede”" if ticks else _control(verb, name, value)
    key = "columns" if name == "column" else name
    if "=" in value:
        field, _, heading = value.partition(" =")
        return f'{verb}the feed\'s {key}.{field} = "{heading.strip()}"'
    value = "true" if verb and name in _SWITCHES else value
    return f"{verb}the feed's {key}" + (f" = {value}" if value else "")


def _cased(word: str, like: str) -> str:
    return word.capitalize() if like[:1].isupper() else word


FILTERS: dict[str, Callable[[str], str]] = {
    each.__name__: each for each in (label_of, in_page_terms, in_recipe_terms)
}
