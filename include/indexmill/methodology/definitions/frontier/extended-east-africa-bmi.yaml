name: Extended East Africa BMI
extends: broad-market
slice: {countries: [KE, RW, TZ, UG]}
