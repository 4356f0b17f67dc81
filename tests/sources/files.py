"""A tiny market, and the means to save its tables in any form."""

import io
import zipfile
from datetime import date

import xlsxwriter

from indexmill.sources.reading import ReadOptions
from indexmill.sources.tables.market_folder import read_paths
from tests.markets import table

SECURITIES = """security,name,exchange,country,currency,type
NA,Nord Électrique,XKAR,PK,PKR,common
007,Bond Mills,XKAR,PK,PKR,common
786,Seven Eight Six,XKAR,PK,PKR,common
"""
PRICES = """date,security,close,volume
2024-01-02,NA,1234.5,1200000
2024-01-02,007,10.25,500
2024-01-15,786,7.0,
"""
SHARES = "date,security,shares,iwf\n2024-01-02,NA,12345678,0.35\n"
KNOWN = {"securities": table("securities", SECURITIES)}


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def save_market(folder, **tables):
    for name, text in (
        {"securities": SECURITIES, "prices": PRICES, "shares": SHARES} | tables
    ).items():
        if text is not None:
            save(folder / f"{name}.csv", text)
    return folder


def read(folder, name, content, **options):
    return read_paths([save(folder / name, content)], ReadOptions(**options), KNOWN)


def rows(frame):
    """Sorted tuples of plain values, without the columns that are wholly empty."""
    frame = frame.dropna(axis=1, how="all")
    days = {name: frame[name].dt.strftime("%Y-%m-%d") for name in frame.select_dtypes("datetime")}
    plain = frame.assign(**days).astype(object)
    return sorted(map(tuple, plain.where(plain.notna(), None).to_numpy()), key=str)


def workbook(**sheets):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        as_date = book.add_format({"num_format": "dd/mm/yyyy"})
        for title, lines in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(lines):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell, as_date if isinstance(cell, date) else None)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def psx_summary(day="04MAR2024"):
    return (
        f"{day}|ALFA|0804|Alfa CementXD|10|11|9|10.5|1200|10.25|||\r\n"
        f"{day}|ALFA-MAR|40|ALFA-MAR|10|11|9|10.6|500|10.3|||\r\n"
        f"{day}|ALFA-CAPR|41|ALFA-CAPR|0|0|0|10.7|0|10.4|||\r\n"
        f"{day}|ALFAR1|0804|Alfa Cement(R)|1|1|1|1.5|100|1.4|||\r\n"
        f"{day}|BETASC|36|Beta(Sukuk)|0|0|0|100.125|0|100.125|||\r\n"
    )


def psx_workbook():
    header = ["ISIN", "SYMBOL", "COMPANY", "PRICE", "FF BASED SHARES", "ORD SHARES"]
    uncapped = [
        ["PK0000000001", "ALFA", "Alfa Cement Limited", 10.5, 250, 1000],
        ["PK0000000002", "OVER", "Overstated Limited", 2, 120, 100],
    ]
    capped = [["PK0000000001", "ALFA", "Alfa Cement Limited", 10.5, 50, 1000]]
    return workbook(**{"KSE-30": [header, *capped], "KSE-ALL-Shares": [header, *uncapped]})


def revaluation_pdf(day, **rupees):
    """The State Bank's one-page table, with each currency's rate for every tenor."""
    lines = [
        f"{day:%d-%b-%y}",
        "CURRENCY READY 1-WEEK 2-WEEK",
        *(f"{code} {rate:.4f} {rate:.4f} {rate:.4f}" for code, rate in rupees.items()),
        "Exchange Rates for Mark to Market Revaluation by Authorized Dealers in Foreign Exchange",
    ]
    text = "BT /F 9 Tf 12 TL 20 800 Td " + " ".join(f"({line}) Tj T*" for line in lines) + " ET"
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents 4 0 R /Resources "
        "<< /Font << /F << /Type /Font /Subtype /Type1 /BaseFont /Helvetica >> >> >> >>",
        f"<< /Length {len(text)} >>\nstream\n{text}\nendstream",
    ]
    pdf, table = "%PDF-1.4\n", "xref\n0 5\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(pdf):010} 00000 n \n"
        pdf += f"{number} 0 obj\n{body}\nendobj\n"
    return (
        f"{pdf}{table}trailer\n<< /Size 5 /Root 1 0 R >>\nstartxref\n{len(pdf)}\n%%EOF\n".encode()
    )
