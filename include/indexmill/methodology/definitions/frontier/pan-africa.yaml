name: Pan Africa
parent: super-composite-bmi
slice: {countries: [BW, CI, EG, GH, KE, MA, MU, NA, NG, TN, ZA, ZM]}  # Nigeria until it stands alone
