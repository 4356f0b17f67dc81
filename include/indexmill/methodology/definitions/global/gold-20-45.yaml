name: Global BMI Gold Capped 20/45
extends: follows-the-bmi
universe: {underlying: global-bmi, gics: [15104030]}
weighting:
  cap: 20%
  concentration: {above: 4.5%, total: 45%}
