name: Pakistan BMI 35/20 Capped
currencies: [PKR, USD, AED]
fixing: LONDON_0900
calendar: {exchanges: [XKAR], timezone: Asia/Karachi, run_at: "17:30"}
universe: {underlying: pakistan-bmi}
eligible: {exchanges: [XKAR]}
screens:
  - {measure: non_trading_days, months: 3, max: 10}
  - {measure: advt, months: 6, min: 200_000}
selection:
  rank_by: {measure: advt, months: 6}
  count: 15
  always: 12
  buffer: 18
weighting: {largest_cap: 33%, cap: 19%}
schedule:
  months: [3, 6, 9, 12]
  reference: last trading day of the month before
  prices: second friday - 2 days
  effective: third friday + 3 days
maintenance: {additions: replace, spin_offs: drop}
