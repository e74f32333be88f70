"""Each kind's fields, and the headings under which they usually come."""

from typing import Literal, NamedTuple

Type = Literal["id", "text", "currency", "money", "number", "date", "period", "count"]


class Field(NamedTuple):
    """`usual` are headings without case or spaces. Those after | count if no other does.

    Those after a second | come last, and are parts that add up.
    """

    name: str
    type: Type
    usual: str = ""
    required: bool = False
    example: str | None = None
    by_name: bool = True  # False where its own name, as a heading, may mean something else


def _ids(*nouns: str) -> str:
    ends = ("", "id", "no", "nr", "num", "number", "ref", "reference", "code", "key", "name")
    return " ".join([*(noun + end for noun in nouns for end in ends), *(f"id{n}" for n in nouns)])


def _dates(*nouns: str) -> str:
    forms = ("{}date", "{}dt", "date{}", "dateof{}", "{}on")
    return " ".join(form.format(noun) for noun in nouns for form in forms)


def _amounts(*nouns: str) -> str:
    forms = ("{}", "{}s", "{}amount", "{}amt", "amount{}", "gross{}", "total{}", "{}total")
    return " ".join(form.format(noun) for noun in nouns for form in forms)


_POLICY = _ids("contract", "policy", "pol", "police") + (
    " policennummer vertragsnummer versicherungsscheinnr npolice nopolice numeropolice"
    " numerodepolice ncontrat nocontrat"
)
_STARTS = (
    "start inception coverstart coveragestart policystart riskstart commencement"
    " policyeffective policyinception contractstart begin beginn debut"
)
_EFFECTIVE = "effective eff effet deffet"
_ENDS = (
    "end expiry expiration coverend coverageend policyend riskend maturity"
    " policyexpiry policyexpiration contractend ende ablauf fin decheance"
)
_VALUED = f"asat asof asatdate asofdate {_dates('valuation', 'evaluation', 'reporting')}"
_BOOKED = _dates("transaction", "booking", "accounting", "posting", "value", "entry")
_COMMISSION = _amounts("commission", "acquisition", "acquisitioncost", "brokerage")

CONTRACT = Field("contract", "id", _POLICY, example="P-001")
GROUP = Field("group", "id", f"{_ids('group')} ifrs17group groupofcontracts goc unitofaccount")
PORTFOLIO = Field("portfolio", "id", f"{_ids('portfolio')} | lob lineofbusiness line product")
CURRENCY = Field(
    "currency",
    "currency",
    "ccy cur curr currencycode devise wahrung | transactioncurrency paymentcurrency"
    " policycurrency premiumcurrency claimcurrency",
)
FINAL = Field("final", "text", "isfinal finalsettlement fullandfinal finalflag")
DIRECTION = Field("direction", "text")
START = Field(
    "coverage_start",
    "date",
    f"{_STARTS} {_dates(*_STARTS.split())} coverfrom validfrom | from fromdate",
)
EFFECTIVE = Field("effective", "date", f"{_EFFECTIVE} {_dates(*_EFFECTIVE.split())}")
INCLUDED_TAX = Field("included_tax", "money", "taxincluded iptincluded ofwhichtax ofwhichipt")
END = Field("coverage_end", "date", f"{_ENDS} {_dates(*_ENDS.split())} coverto validto | to todate")
YEAR = Field("year", "period", "policyyear underwritingyear uwyear uwy uy coveryear annee jahr")
_PAPERS = ("transaction", "trans", "txn", "receipt", "payment", "invoice", "voucher", "document")
# Not the bare nouns: "Payment" alone is an amount.
_KEYS = " ".join(word for word in _ids(*_PAPERS).split() if word not in _PAPERS)
KEY = Field("id", "id", f"{_KEYS} | ref reference", example="T-0001")
_DRIVER = Field("driver", "text", "allocationkey allocationdriver allocationbasis costdriver")
FLOW_TYPES = (
    Field("premium", "money", _amounts("premium", "expectedpremium") + " prem preminc"),
    Field(
        "claim",
        "money",
        _amounts("claim", "expectedclaim", "benefit") + " losses | | deathoutgo annoutgo matoutgo",
    ),
    Field(
        "expense",
        "money",
        _amounts("expense", "expectedexpense", "maintenanceexpense") + " | renexp",
    ),
    Field(
        "acquisition",
        "money",
        f"{_COMMISSION} acquisitioncashflows acquisitionexpenses | | initexp initcomm rencomm",
    ),
    Field("investment_component", "money", "investmentcomponents ndic"),
    Field("risk_adjustment", "money", "ra rarelease riskadjustmentrelease"),
    Field("coverage_units", "number", "coverageunit covunits cu | units"),
)

FIELDS: dict[str, tuple[Field, ...]] = {
    "policies": (
        CONTRACT._replace(usual=f"{_POLICY} | id ref reference", required=True),
        PORTFOLIO,
        GROUP,
        Field("issued", "date", f"{_dates('issue', 'issued', 'written', 'sale')} written | date"),
        START._replace(usual=f"{START.usual} periodstart periodfrom", example="2024-01-01"),
        END._replace(usual=f"expdate {END.usual} periodend periodto", example="2024-12-31"),
        YEAR,
        Field(
            "term",
            "count",
            "termmonths terminmonths durationmonths months termyears terminyears durationyears"
            " termdays durationdays policyterm policytermmonths policytermyears",
        ),
        Field(
            "premium",
            "money",
            _amounts("premium", "writtenpremium", "premiumwritten")
            + " gwp prem premtot prime primeht pramie beitrag | annualpremium amount",
            required=True,
            example="1200.00",
        ),
        Field(
            "received",
            "money",
            _amounts("received", "premiumreceived", "receivedpremium", "premiumpaid", "paidpremium")
            + " collected premiumcollected",
        ),
        Field("received_on", "date", _dates("received", "receipt", "payment", "paid")),
        Field("acquisition", "money", _COMMISSION),
        Field("expected_claims", "money", "expectedclaim expectedloss expectedlosses"),
        Field(
            "transaction",
            "text",
            "transactiontype transtype trantype txntype trxtype movementtype transactioncode"
            " transcode trancode txncode",
            by_name=False,
        ),
        EFFECTIVE._replace(
            usual=f"{EFFECTIVE.usual} effectivefrom"
            f" {_dates('transactioneffective', 'endorsementeffective', 'endteffective')}"
        ),
        Field("endorsement", "id", "endorsementno endorsementnumber endtno endtnumber mtano"),
        Field(
            "plan",
            "text",
            "paymentplan payplan instalmentplan installmentplan billingplan paymentfrequency"
            " premiumfrequency billingfrequency zahlweise fractionnement"
            " | instalments installments noofinstalments numberofinstalments",
            by_name=False,
        ),
        Field("sum_insured", "money", "totalsuminsured tsi tiv totalinsuredvalue sumassured"),
        INCLUDED_TAX,
        CURRENCY,
    ),
    "premiums": (
        KEY._replace(usual=f"{KEY.usual} premiumid premiumref"),
        CONTRACT._replace(usual=f"{_POLICY} | {_ids('treaty')}"),
        GROUP,
        PORTFOLIO,
        Field(
            "date",
            "date",
            f"{_dates('received', 'receipt', 'payment', 'paid')} | {_BOOKED}"
            f" | {_dates('banked', 'banking', 'deposit', 'deposited', 'collected', 'collection')}",
            example="2024-01-05",
        ),
        Field(
            "amount",
            "money",
            _amounts("received", "premiumreceived", "premiumpaid", "paid", "payment", "receipt")
            + f" | {_amounts('premium')} gross grossamount value montant betrag",
            example="1200.00",
        ),
        Field(
            "commission",
            "money",
            "commissiondeducted commissionretained commissionwithheld lesscommission"
            " brokeragededucted lessbrokerage",
            by_name=False,
        ),
        Field(
            "net",
            "money",
            "netreceived netamount netpaid netreceipt netcash netremitted | netpremium",
        ),
        INCLUDED_TAX,
        Field("due", "date", _dates("due")),
        Field("purpose", "text"),
        FINAL,
        DIRECTION,
        YEAR,
        CURRENCY,
    ),
    "recoveries": (
        KEY._replace(usual=f"{KEY.usual} recoveryid recoveryno recoveryref"),
        CONTRACT._replace(usual=_ids("treaty", "contract"), example="QS-2024"),
        Field("claim", "id", _ids("claim")),
        Field(
            "date",
            "date",
            f"{_dates('received', 'receipt', 'recovery', 'payment', 'paid')} | {_BOOKED}",
            example="2024-12-31",
        ),
        Field(
            "amount",
            "money",
            f"{_amounts('received', 'recovery', 'recovered', 'receipt')} recoveries | value",
            required=True,
            example="90.00",
        ),
        FINAL,
        CURRENCY,
    ),
    "plan": (
        Field("plan", "id", "planname | scenario version"),
        Field("entity", "id", "legalentity company"),
        PORTFOLIO._replace(usual=f"{_ids('portfolio')} | lob lineofbusiness product"),
        CURRENCY,
        Field("period", "period", "quarter month | year"),
        Field("start", "date", "periodstart from"),
        Field("date", "date", "periodend to"),
        Field("line", "text", "lineitem item account | measure description"),
        Field("amount", "money", "value | budget planned"),
    ),
    "ratios": (
        PORTFOLIO,
        GROUP,
        Field("date", "date", f"{_VALUED} {EFFECTIVE.usual} validfrom from", example="2024-01-01"),
        Field("loss_ratio", "text", "expectedlossratio claimsratio elr ulr lr | losses loss"),
        Field("expense_ratio", "text", "expectedexpenseratio er | expenses expense"),
        Field("risk_adjustment_ratio", "text", "riskadjustment raratio | ra"),
        Field(
            "coverage_risk_adjustment_ratio",
            "text",
            "coverageriskadjustment lrcriskadjustment lrcra",
        ),
        Field(
            "delay", "text", "months month delaymonths lag lagmonths development devmonths years"
        ),
        Field(
            "share",
            "text",
            "sharepaid paid paidshare pattern paymentpattern cumulativepaid | percent pct",
        ),
    ),
    "expenses": (
        KEY._replace(usual=f"{KEY.usual} expenseid expenseno expenseref"),
        CONTRACT,
        GROUP,
        PORTFOLIO,
        Field(
            "date",
            "date",
            f"{_dates('payment', 'paid', 'expense')} | {_BOOKED}",
            example="2024-01-05",
        ),
        Field(
            "amount",
            "money",
            f"{_amounts('expense', 'cost', 'paid', 'payment')} | value montant betrag",
            required=True,
            example="120.00",
        ),
        Field("type", "text", "expensetype costtype | kind category", example="acquisition"),
        DIRECTION,
        YEAR,
        CURRENCY,
    ),
    "claims": (
        Field("claim", "id", f"{_ids('claim')} lossid lossno sinistre | id", example="K-001"),
        CONTRACT,
        GROUP,
        PORTFOLIO,
        Field(
            "occurred",
            "date",
            _dates("loss", "accident", "occurrence", "occur", "occurred", "incident", "event")
            + f" dol | {_dates('incurred')}",
            example="2024-03-10",
        ),
        Field(
            "reported",
            "date",
            _dates("report", "reported", "notification", "notified", "open") + " | claimdate",
        ),
        Field("date", "date", _BOOKED),
        Field("as_at", "date", _VALUED, example="2024-12-31"),
        Field(
            "paid",
            "money",
            _amounts("paid", "payment", "claimpaid", "claimspaid", "paidloss", "paidclaim")
            + " paidlosses paidtodate cumulativepaid cumpaid",
            example="300.00",
        ),
        Field("paid_on", "date", _dates("payment", "paid", "settlement", "settled")),
        Field(
            "outstanding",
            "money",
            _amounts("outstanding", "reserve", "casereserve", "outstandingreserve", "osreserve")
            + " os oslr rbns caseestimate claimreserve outstandingclaims unpaid",
            example="150.00",
        ),
        Field(
            "incurred",
            "money",
            _amounts("incurred", "incurredloss", "incurredclaim")
            + " | amount claimamount lossamount claimcost estimate ultimate",
        ),
        Field("payment_id", "id", _KEYS),
        Field("transaction", "text"),
        Field("movement", "money", "| transactionamount transamount txnamount movementamount"),
        Field(
            "reserve_change",
            "money",
            "reservemovement changeinreserve movementinreserve outstandingmovement osmovement",
        ),
        Field(
            "catastrophe",
            "id",
            "catastrophecode catastropheid catcode catid catno catevent lossevent"
            " | catastrophename catname eventcode",
        ),
        DIRECTION,
        YEAR,
        CURRENCY,
    ),
    "cash-flows": (
        CONTRACT._replace(usual=f"{_POLICY} | modelpoint tranche"),
        GROUP,
        PORTFOLIO,
        Field("valued", "date", f"{_VALUED} valdate"),
        Field("run", "text", "runno runnr runnumber runorder stepno stepnumber aocorder"),
        Field("label", "text", "aocstep aoclabel aoctype runlabel | aoc runname stepname"),
        Field("cause", "text", "causeofchange"),
        START._replace(usual=f"{EFFECTIVE.usual} {START.usual}"),
        END._replace(usual=END.usual.partition("|")[0]),
        Field(
            "period",
            "text",
            f"date {_dates('cashflow', 'payment', 'due', 'projection')} periodend monthend"
            " calyyyymm yyyymm calendarmonth"
            " | month quarter year t time projectionmonth projectionyear projectionperiod",
            example="2024-01-01",
        ),
        Field(
            "type",
            "text",
            "cashflowtype cftype flowtype amounttype | cashflow item variable component kind",
            example="premium",
        ),
        Field("amount", "money", "value", example="900.00"),
        *FLOW_TYPES,
        CURRENCY,
    ),
    "triangle": (
        PORTFOLIO,
        Field(
            "origin",
            "text",
            "originyear originperiod accidentyear accidentperiod accidentquarter accidentmonth ay"
            " accyear lossyear underwritingyear uwyear uwy policyyear | year period",
            example="2023",
        ),
        Field(
            "development",
            "text",
            f"developmentyear developmentperiod calendaryear valuation valuationyear {_VALUED}"
            " dev devyear devperiod developmentmonth developmentmonths developmentquarter"
            " devmonths | lag devlag developmentlag age agemonths months maturity",
            example="2024",
        ),
        Field(
            "paid",
            "money",
            _amounts("paid", "paidloss", "paidclaim", "claimspaid", "payment")
            + " paidlosses cumpaid cumpaidloss cumulativepaid paidtodate incrementalpaid",
            example="500.00",
        ),
        Field(
            "incurred",
            "money",
            _amounts("incurred", "incurredloss", "incurredclaim", "reportedclaim", "caseincurred")
            + " incurredlosses incurloss cumincurred cumulativeincurred incrementalincurred"
            + f" reportedloss reportedlosses | {_amounts('reported')}",
            example="800.00",
        ),
        Field(
            "outstanding",
            "money",
            _amounts("outstanding", "reserve", "casereserve", "caseoutstanding"),
        ),
        Field(
            "value",
            "money",
            "values amount cumulative incremental | claims loss losses cumulativeclaims"
            " incrementalclaims cumulativeamount incrementalamount cumulativeloss",
        ),
        Field("premium", "money", _amounts("premium", "earnedpremium") + " earnedpremnet"),
        CURRENCY,
    ),
    "curve": (
        Field("curve", "id", "curvename curveid"),
        Field("date", "date", f"{_VALUED} curvedate referencedate", example="2023-12-31"),
        Field(
            "term",
            "text",
            "tenor maturity years year termyears maturityyears tenoryears months month termmonths"
            " maturitymonths tenormonths termdays tenordays maturitydays"
            " | days duration t time period",
            example="1",
        ),
        Field("spot", "number", "spotrate spotrates zero zerorate zerocoupon", example="3.357%"),
        Field("forward", "number", "forwardrate forwardrates fwd fwdrate"),
        Field("par", "number", "parrate parrates paryield swap swaprate"),
        Field("rate", "number", "rates yield interestrate discountrate | value"),
    ),
    "fx": (
        Field("date", "date", f"{_VALUED} ratedate timeperiod", example="2024-12-31"),
        CURRENCY._replace(
            usual=f"{CURRENCY.usual} from fromcurrency fromccy base basecurrency", example="USD"
        ),
        Field("to", "currency", "tocurrency toccy quote quotecurrency", example="EUR"),
        Field("pair", "text", "currencypair ccypair"),
        Field("units", "text", "unit per quantity nominal | amount"),
        Field(
            "rate",
            "number",
            "fxrate exchangerate spotrate closingrate | fx spot close closing mid value",
            example="0.9626",
        ),
        Field("average", "number", "averagerate avgrate avg averagefxrate periodaverage"),
        Field("type", "text", "ratetype ratekind ratebasis exchangeratetype fxtype", by_name=False),
    ),
    "openings": (
        GROUP._replace(
            usual=f"{GROUP.usual} | {_ids('treaty')}", required=True, example="motor-2023"
        ),
        PORTFOLIO,
        Field(
            "date",
            "date",
            f"{_VALUED} {_dates('opening', 'transition', 'balance')}",
            example="2023-12-31",
        ),
        END._replace(example="2024-06-30"),
        Field("csm", "money", "contractualservicemargin openingcsm"),
        Field("loss_component", "money", "lc"),
        Field("unearned_premium", "money", "upr unearnedpremiumreserve uep", example="600.00"),
        Field("deferred_acquisition", "money", "dac deferredacquisitioncosts", example="60.00"),
        Field("fair_value", "money"),
        Field("previous_carrying_amount", "money", "previousgaap"),
        Field("locked_in_on", "date", "lockedindate"),
        Field(
            "outstanding",
            "money",
            "outstandingclaims claimsoutstanding claimsreserve claimreserve ocr",
            example="450.00",
        ),
        Field("risk_adjustment", "money", "licra claimsriskadjustment | ra"),
        Field("occurred", "date", _dates("loss", "accident", "occurred")),
        Field("entity", "id", f"{_ids('entity')} legalentity reportingentity | company"),
        Field("functional_currency", "currency"),
        Field("model", "text", "measurementmodel"),
        Field("kind", "text", "issuedorheld directorceded"),
        Field("curve", "id", "discountcurve"),
        Field("premium_receivable", "money", "premiumsreceivable receivable premiumdebtors"),
        Field("acquisition_payable", "money", "commissionpayable commissionspayable"),
        Field("earning", "text"),
        Field("accumulated_oci", "money", "aoci oci ocireserve financereserve cumulativeoci"),
        Field("past_premiums", "money", "lockedinweight premiumstodate"),
        Field("past_days", "count"),
        Field("original_approach", "text", "transitionapproach transitionmethod | transition"),
        Field("lrc_pv", "money", "pvfcf pvoffuturecashflows presentvalueoffuturecashflows | bel"),
        Field("lrc_ra", "money", "lrcriskadjustment"),
        Field("accident_year", "text", "ay accyear lossyear originyear"),
        Field("claim", "id", "claimid claimno claimnumber claimref"),
        Field("case_reserves", "money", "casereserve caseestimates caseoutstanding rbns"),
        Field("ibnr", "money", "ibnrreserve ibnrreserves"),
        Field(
            "present_value",
            "money",
            "licpv pvofoutstanding pvofclaims discountedoutstanding discountedclaims | pv",
        ),
        Field("paid_to_date", "money", "cumulativepaid cumpaid recoveredtodate | paid"),
        Field("investment_component", "money"),
        Field("risk_discounted", "text"),
        Field("first_reported", "date"),
        Field("catastrophe", "id"),
        Field("insured_risk", "id"),
        Field("currency_of_claim", "currency"),
        Field("beside_reserves", "text"),
        Field("written_on", "date"),
        Field("cover_provided", "text"),
        Field("refunds_payable", "money"),
        Field("clawbacks_receivable", "money"),
        Field("default_units", "number"),
        Field("exchange_before", "money"),
        Field("premiums_included", "text"),
        Field("lrc_undiscounted", "money", "undiscountedlrc undiscountedcashflows"),
        Field("old_rate", "text", "olddiscountrate valuationrate"),
        Field("coverage_start", "date", "treatystart treatyinception | coverstart inception"),
        Field("covers", "text", "coveredportfolio coveredbusiness"),
        Field("share", "text", "cession cededshare"),
        Field("premium_share", "text"),
        Field("ceding_commission", "text", "cedingcommissionrate"),
        Field("basis", "text", "treatybasis"),
        Field("recoveries", "text"),
        Field("recoveries_receivable", "money", "recoveriesdue reinsurancedebtors"),
        Field("loss_recovery", "money", "lossrecoverycomponent lorc"),
        Field("counterparty", "id"),
        CURRENCY,
    ),
    "reserves": (
        PORTFOLIO._replace(usual=_ids("portfolio")),
        Field(
            "class",
            "id",
            "reservingclass reserveclass classofbusiness reservingsegment"
            " | segment lob lineofbusiness line product",
        ),
        Field(
            "accident_year", "text", "ay accyear lossyear originyear origin | year", True, "2024"
        ),
        Field("date", "date", f"{_VALUED} valdate", example="2024-12-31"),
        Field("ibnr", "money", "grossibnr ibnrreserve totalibnr ibnramount", True, "180.00"),
        Field(
            "handling_costs",
            "money",
            "ulae che ulaereserve claimshandling claimshandlingcosts claimshandlingexpenses"
            " claimhandlingcosts claimhandlingexpenses claimshandlingreserve handlingexpenses",
        ),
        Field("risk_adjustment", "money", "ra ibnrra riskadj"),
        _DRIVER,
        CURRENCY,
    ),
    "overheads": (
        KEY,
        Field("cost_centre", "id", f"{_ids('costcentre', 'costcenter')} cc | department"),
        Field("nature", "id", "costtype expensetype natureofexpense | description"),
        Field("date", "date", f"{_dates('payment', 'paid')} {_BOOKED} | periodend monthend"),
        Field("amount", "money", f"{_amounts('cost', 'expense')} | value", True, "300.00"),
        Field("function", "text", "costfunction activity | category type", True, "maintenance"),
        Field(
            "attributable",
            "text",
            "attributableshare directlyattributable attributablepct attribution",
        ),
        _DRIVER,
        Field("portfolios", "text", "portfolio"),
        Field("entity", "id", "legalentity company"),
        CURRENCY,
    ),
    "treaties": (
        Field("contract", "id", f"{_ids('treaty', 'contract')} | id ref", True, "QS-2024"),
        PORTFOLIO._replace(usual=_ids("portfolio")),
        GROUP,
        Field("side", "text", "direction heldorissued"),
        Field("type", "text", "treatytype form"),
        Field("date", "date", _dates("signed", "signing", "issue")),
        START._replace(required=True, example="2024-01-01"),
        END._replace(required=True, example="2024-12-31"),
        Field("covers", "text", "covered businesscovered subjectbusiness coveredportfolios"),
        Field("share", "text", "cession ceded cededshare cessionrate placed placement"),
        Field("basis", "text", "attachmentbasis coverbasis"),
        Field("premium", "money", "depositpremium treatypremium reinsurancepremium flatpremium"),
        Field("instalments", "count", "installments numberofinstalments"),
        Field("first_due", "date", "firstduedate firstinstalment"),
        Field("premium_share", "text"),
        Field("premium_rate", "text", "adjustablerate rateonsubjectpremium"),
        Field("minimum_premium", "money", "minpremium"),
        Field("expected_claims", "money", "expectedrecoveries"),
        Field("ceding_commission", "text", "commission commissionrate provisionalcommission"),
        Field("sliding_scale", "text", "slidingscalecommission"),
        Field("profit_commission", "text"),
        Field("profit_margin", "text", "margin reinsurersmargin managementexpenses"),
        Field("funds_withheld", "text", "fundswithheldinterest fundswithheldrate"),
        Field("retention", "money", "excess xs excessof priority attachmentpoint | deductible"),
        Field("limit", "money", "layerlimit"),
        Field("per", "text"),
        Field("aggregate_deductible", "money", "aad annualaggregatedeductible"),
        Field("aggregate_limit", "money", "aal annualaggregatelimit"),
        Field("reinstatements", "text", "reinstatement reinstatementterms"),
        Field("expected_share", "text"),
        Field("line", "money", "retainedline"),
        Field("lines", "text", "numberoflines nooflines"),
        Field("inuring", "text", "inuringtreaties netof"),
        Field("reinsurers", "text", "reinsurer panel"),
        Field("counterparty", "id"),
        Field("paired_with", "id"),
        CURRENCY,
    ),
}
