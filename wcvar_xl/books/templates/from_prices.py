"""From a block of prices to bounds, robust weights under group limits, and contributions."""

import numpy as np

from wcvar_xl.books.templates import charts, parts, simulated
from wcvar_xl.books.templates.book import (
    BOLD,
    FINE_PERCENT,
    HINT,
    NUMBER,
    PERCENT,
    TEXT,
    WEIGHT,
    Book,
    Page,
    showing,
)

STOCKS = simulated.STOCKS[:12]
N_WEEKS = 157
LIMITS = (("Tech", 0.10, 0.40), ("Energy", 0.10, 0.30), ("Health", None, 0.40), ("Utilities", None, 0.35))
LIMITS_ROOM = 10
_MEANS = '=MEANBOUNDS(prices,confidence,"prices",TRUE)'
_ROBUST = (
    "=ROBUSTWEIGHTS(Means!$A$5#,'Cov low'!$A$5#,'Cov high'!$A$5#,eps,limits,"
    f'"groups",groups,"max_weight",max_weight,{parts.RISK_OPTIONS})'
)


def build(book: Book) -> None:
    notes = [
        "Paste prices on the Prices sheet and name each asset's group on the Groups sheet. Yellow "
        "cells are inputs.",
        "The VaR is for one period, the time between two prices. The data is simulated and weekly.",
    ]
    page = book.page("Results", "From prices to robust weights", notes, [22, 18, 13, 13, 9, 2, 32, 11, 36])
    _prices(book)
    _groups(book)
    _bounds(book)
    _summary(page)
    _limits(page)
    _weights(page, parts.chart_data_page(book))


def _prices(book: Book) -> None:
    growth = np.cumprod(1 + simulated.returns(STOCKS, N_WEEKS, 52, seed=11), axis=0)
    prices = (growth * np.linspace(40, 150, len(STOCKS))).round(2)
    simulated.history_page(book, "prices", STOCKS, simulated.weeks(N_WEEKS), prices, NUMBER)


def _groups(book: Book) -> None:
    notes = ["One row for each asset on the Prices sheet, in any order. Add a row when you add an asset."]
    page = book.page("Groups", "Groups", notes, [18, 18, 50])
    page.header("A4", ["Asset", "Group"], text_columns=2)
    page.inputs("A5", [stock[:2] for stock in STOCKS], [TEXT, TEXT], simulated.MAX_COLUMNS)
    page.name("groups", f"A5:B{4 + simulated.MAX_COLUMNS}")


def _bounds(book: Book) -> None:
    page = book.page("Means", "Bounds on the mean returns", ["Calculated, for one period."], [18, 12, 12, 30])
    page.header("A4", ["Asset", "Low", "High"])
    page.rows("A5", [[_MEANS]], [TEXT, FINE_PERCENT, FINE_PERCENT], simulated.MAX_COLUMNS)
    for side in ("low", "high"):
        parts.matrix_page(book, f"Cov {side}", f"Covariances: {side} bounds", _cov(side))


def _cov(side: str) -> str:
    return f'=COVBOUNDS(prices,"{side}",confidence,"prices",TRUE)'


def _summary(page: Page) -> None:
    parts.risk_settings(page, 5)
    page.setting("A9", "Confidence of bounds", "confidence", 0.95, WEIGHT, (0.5, 0.9999))
    page.setting("A10", "Largest weight", "max_weight", 0.2, WEIGHT, (0, 1))
    page.header("G5", ["Results", "Value", "Status"])
    page.result("G6", "Worst-case VaR, robust weights", _ROBUST, "value")
    page.rows("G7", [["Assets read", "=ROWS(Means!$A$5#)"]], [TEXT, TEXT])
    page.status("I7", _MEANS)
    page.rows("G8", [["Assets held", '=COUNTIF(INDEX($A$26#,0,2),">0")']], [TEXT, TEXT])
    page.put("G9", "Covariance bounds")
    page.status("I9", _cov("high"))


def _limits(page: Page) -> None:
    page.put("A12", "Limits", BOLD)
    page.header("A13", ["Group or asset", "Min", "Max"])
    page.inputs("A14", LIMITS, [TEXT, WEIGHT, WEIGHT], LIMITS_ROOM - 1)
    page.put("D14", "Blank is no limit", HINT)
    page.name("limits", f"A14:C{12 + LIMITS_ROOM}")


def _weights(page: Page, data: Page) -> None:
    room = simulated.MAX_COLUMNS
    page.put("A24", "Robust weights", BOLD)
    page.header("A25", ["Asset", "Weight", "Adds to VaR", "Stress return"])
    explained = [f"=INDEX({showing(_ROBUST, show)[1:]},0,2)" for show in ("contributions", "stress")]
    page.rows("A26", [[_ROBUST, None, *explained]], [TEXT, WEIGHT, PERCENT, PERCENT], room)
    fields = {
        "Weight": (f"Results!$B$26:$B${25 + room}", WEIGHT),
        "Adds to VaR": (f"Results!$C$26:$C${25 + room}", PERCENT),
    }
    weights, contributions = charts.largest(data, 4, "Results!$A$26#", fields)
    charts.columns(page, "G11:I23", "Largest robust weights", [weights], charts.Axis(None, "0%"))
    charts.columns(page, "G25:I37", "What each adds to the VaR", [contributions], charts.Axis(None, "0.0%"))
