name: Emerging Frontier Super Composite BMI
extends: broad-market
slice: {status: [emerging, frontier], plus_countries: [KR]}
