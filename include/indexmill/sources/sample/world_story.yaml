# What happens in the fictional world. Its stocks are in world_listings.csv.

# Units per US dollar on the first day.
pegged: {AED: 3.6725, BHD: 0.377, HKD: 7.8, JOD: 0.709, LBP: 1507.5, OMR: 0.385, QAR: 3.64, SAR: 3.75}
floating: {
  ARS: 96, AUD: 1.34, BDT: 85, BRL: 5.05, BWP: 10.9, CAD: 1.24, CHF: 0.92, CLP: 735, CNY: 6.47,
  COP: 3750, CZK: 21.6, DKK: 6.28, EGP: 15.7, EUR: 0.84, GBP: 0.72, GHS: 5.9, HUF: 297, IDR: 14500,
  ILS: 3.26, INR: 74.5, ISK: 124, JMD: 150, JPY: 111, KES: 108, KRW: 1130, KWD: 0.301, KZT: 427,
  LKR: 199, MAD: 8.9, MUR: 42.5, MWK: 805, MXN: 20, MYR: 4.16, NAD: 14.4, NGN: 411, NOK: 8.6,
  NZD: 1.43, PEN: 3.87, PHP: 49, PKR: 158, PLN: 3.81, RON: 4.16, RUB: 73, RWF: 1000, SEK: 8.57,
  SGD: 1.35, THB: 32, TND: 2.78, TRY: 8.7, TTD: 6.8, TWD: 28, TZS: 2320, UAH: 27.3, UGX: 3550,
  VND: 23000, XOF: 553, ZAR: 14.4, ZMW: 22.6,
}

# Stocks take these sub-industries in turn, unless their row names others. A name ends in the word.
industries:
  40101010: Bank
  45103010: Software
  20104010: Electric
  30202030: Foods
  25102010: Motors
  50101020: Telecom
  15102010: Cement
  55101010: Power
  60201020: Estates
  40301040: Insurance
other_industries:
  10102010: Petroleum
  10102020: Exploration
  15101010: Chemicals
  15101030: Fertilizer
  15104020: Mining
  15104025: Copper
  15104030: Gold
  30202010: Plantations
  35101010: Medical
  35201010: Biotech
  35202010: Pharma

flotations:
  US010: 2024-05-07  # large enough for the fast track
  IN005: 2024-01-16
  SA014: 2023-12-12
  VN012: 2024-04-09

# From the date, a stock's price or its value traded slides to this fraction over four months.
slides:
  - {date: 2022-10-10, security: TN002, price: 11%}
  - {date: 2023-05-01, security: SA013, traded: 30%}
  - {date: 2023-08-01, security: SA010, traded: 30%}

actions:
  - {date: 2023-05-16, security: US001, type: split, new: 4, held: 1}
  - {date: 2023-11-07, security: SA002, type: bonus, new: 1, held: 5}
  - {date: 2024-02-06, security: JP002, type: split, new: 1, held: 5}
  - {date: 2024-05-14, security: VN001, type: bonus, new: 15, held: 100}
  - {date: 2024-05-14, security: DE001, type: spin_off, other: DE004, new: 1, held: 1}
  - {date: 2024-07-09, security: IT006, type: merger, other: IT002, new: 1, held: 2}
  - {date: 2024-10-08, security: CA012, type: spin_off, other: CA008, new: 1, held: 1}
  - {date: 2024-11-05, security: ZA005, type: delete}
  - {date: 2024-11-05, security: QA004, type: delete}
  - {date: 2025-02-11, security: VN007, type: delete}

attributes:
  - {date: 2021-07-01, security: AE003, foreign_room: 30%}
  - {date: 2021-07-01, security: VN005, foreign_room: 20%}
  - {date: 2021-07-01, security: VN009, foreign_room: 8%}
  - {date: 2024-01-15, security: AE003, foreign_room: 7%}
  - {date: 2024-01-15, security: VN005, foreign_room: 7%}
  - {date: 2024-04-22, security: SA008, shariah: 0}
  - {date: 2024-08-01, security: CA020, gics: "15104025"}
  - {date: 2024-11-18, security: SA003, shariah: 1}
  - {date: 2025-02-03, security: IE002, country: GB}
  - {date: 2025-04-15, security: AE003, foreign_room: 3%}
  - {date: 2025-07-15, security: VN005, foreign_room: 2%}

# Two of every three stocks of these countries are compliant.
shariah: [AE, BH, EG, JO, KW, MA, OM, QA, SA, TN]

# Indices whose members are supplied: the first so many stocks of a country.
members:
  - {index: kse-30, country: PK, count: 30}
