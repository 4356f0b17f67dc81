# The larger and more liquid part of the Emerging BMI Plus, whose size classes it keeps.
name: IFCI
extends: follows-the-bmi
currencies: [USD, EUR, GBP, JPY, CAD, AUD]
universe: {underlying: emerging-bmi-plus}
regimes:
  - &emerging
    status: [emerging]
    month: 9
    reference: last business day of 2 months before
    screens:
      - &size {measure: fmc, min: 200_000_000, current_min: 150_000_000}
      - &trading {measure: non_trading_days_per_quarter, months: 6, max: 3}
      - {measure: mvtr, months: 12, min: 10%, current_min: 7%}
      - {measure: mdvt, months: 6, min: 100_000, current_min: 70_000}
    ipos: {reference: third friday - 35 days, fast_track_fmc_usd: 2_000_000_000}
  - <<: *emerging
    status: [developed]
    screens:
      - *size
      - *trading
      - {measure: mvtr, months: 12, min: 20%, current_min: 14%}
      - {measure: mdvt, months: 6, min: 250_000, current_min: 175_000}
maintenance: {additions: none}
