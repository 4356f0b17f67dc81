name: BMI Russia (Capped)
extends: follows-the-bmi
currencies: [USD, RUB]
universe: {underlying: russia-bmi}
weighting:
  cap: 20%
  concentration: {above: 5%, total: 45%}
