name: Frontier BMI
extends: broad-market
slice: {status: [frontier]}
