"""Clones lifelib's `ifrs17a` sample into FOLDER, times it, and writes what it found as JSON.

Run as a script, `python run_lifelib.py FOLDER COPIES`, because its package is also named `ifrs17`.
"""

import importlib
import importlib.util
import json
import resource
import sys
import time
from pathlib import Path

import pandas as pd

LIBRARY = Path(importlib.util.find_spec("lifelib").origin).parent / "libraries" / "ifrs17a"
DIMENSIONS = (
    *("ReportingNode", "Novelty", "AocType", "PnlVariableType", "BsVariableType", "AmountType"),
    *("DeferrableAmountType", "RiskDriver", "EconomicBasis", "EstimateType", "ValuationApproach"),
    *("LineOfBusiness", "OciType", "LiabilityType", "Profitability", "Currency", "Partner"),
    *("CreditRiskRating", "Scenario", "ProjectionConfiguration"),
)
FORMATS = {
    "DataNodes_CH": "DataNode",
    "DataNodeStates_CH_2020_12": "DataNodeState",
    "DataNodeParameters_CH_2020_12": "DataNodeParameter",
    "Openings_CH_2020_12": "Opening",
    "SimpleValue_CH_2020_12": "SimpleValue",
    "NominalCashflows_CH_2020_12": "Cashflow",
    "Actuals_CH_2020_12": "Actual",
    "NominalCashflows_CH_2021_3": "Cashflow",
    "Actuals_CH_2021_3": "Actual",
}
# Annual forward rates. The sample's own are so near nil that they would hide an error of timing.
FORWARDS = {2020: [0.04, 0.06, 0.07, 0.08], 2021: [0.09] * 4}


def clone(folder, copies):
    for file in (LIBRARY / "Files" / "ifrs17-template").glob("*.xlsx"):
        if file.stem not in (*FORMATS, "YieldCurve"):
            (folder / file.name).write_bytes(file.read_bytes())
            continue
        with pd.ExcelWriter(folder / file.name) as writer:
            for name, sheet in pd.read_excel(file, sheet_name=None).items():
                changed = _steepened(sheet) if name == "YieldCurve" else _many(name, sheet, copies)
                changed.to_excel(writer, sheet_name=name, index=False)


def _steepened(sheet):
    for year, rates in FORWARDS.items():
        chosen = (sheet["Currency"] == "USD") & (sheet["Year"] == year)
        sheet.loc[chosen, [f"Values{n}" for n in range(len(rates))]] = rates
    return sheet


def _many(name, sheet, copies):
    naming = ["SystemName"] if name.startswith("GroupOf") else ["DataNode", "LinkedDataNode"]
    if not (naming := [column for column in naming if column in sheet]):
        return sheet
    return pd.concat(
        sheet.assign(**{column: sheet[column] + f"x{copy}" for column in naming})
        for copy in range(copies)
    )


def run(folder):
    sys.path.insert(0, str(LIBRARY))
    types = importlib.import_module("ifrs17.DataStructure")
    calculation = importlib.import_module("ifrs17.ImportScopeCalculation")
    began = time.perf_counter()
    space, dimensions = calculation.IfrsWorkspace(), str(folder / "Dimensions.xlsx")
    space.import_with_type(dimensions, type_=[getattr(types, name) for name in DIMENSIONS])
    space.import_with_format(dimensions, format_="AocConfiguration")
    for name in ("YieldCurve", "PartnerRating", "CreditDefaultRate"):
        space.import_with_type(str(folder / f"{name}.xlsx"), type_=getattr(types, name))
    for name, kind in FORMATS.items():
        space.import_with_format(str(folder / f"{name}.xlsx"), format_=kind)
    results = space.database.get_ifrsvars()
    seconds = time.perf_counter() - began
    closing = results.query("EstimateType == 'BE' and EconomicBasis == 'C' and AocType == 'EOP'")
    values = closing.groupby(["DataNode", "Year", "Month"])["Value"].sum()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "seconds": seconds,
        "peak_mib": peak / (2**20 if sys.platform == "darwin" else 2**10),
        "groups": int(results["DataNode"].nunique()),
        "values": {f"{group} {y}-{m:02}": value for (group, y, m), value in values.items()},
    }


if __name__ == "__main__":
    target = Path(sys.argv[1])
    clone(target, int(sys.argv[2]))
    (target / "found.json").write_text(json.dumps(run(target)))
