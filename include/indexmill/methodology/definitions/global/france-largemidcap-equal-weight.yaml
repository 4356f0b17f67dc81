name: France LargeMidCap Equal Weight
extends: follows-the-bmi
currencies: [USD, EUR]
universe: {underlying: france-largemidcap}
weighting: {scheme: equal}
