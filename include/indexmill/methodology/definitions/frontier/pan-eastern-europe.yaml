name: Pan Eastern Europe
parent: super-composite-bmi
slice: {countries: [CY, CZ, EE, HU, PL, RO, SI]}
