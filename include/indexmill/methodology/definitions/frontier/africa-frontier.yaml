name: Africa Frontier
parent: frontier-bmi-ex-gcc
slice: {countries: [BW, CI, GH, KE, MU, NA, NG, ZM]}  # Nigeria only while it is frontier
