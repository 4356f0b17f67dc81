name: Italy LargeMidCap Capped
extends: follows-the-bmi
currencies: [USD, EUR]
universe: {underlying: italy-largemidcap}
weighting:
  cap: 9%
  concentration: {above: 5%, total: 40%}
