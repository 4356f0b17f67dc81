# The Pan Arab markets with no foreign limits. The other two series take their stocks and their
# size classes from here.
name: Pan Arab Domestic
extends: broad-market
currencies: [USD, EUR]
calendar: {days: [Sun, Mon, Tue, Wed, Thu, Fri], timezone: Europe/London, run_at: "18:00"}
universe: {countries: [pan-arab]}
eligible: {except_currencies: []}
screens: []
float_factor: iwf_domestic
float_factor_in: [gcc]
phased_inclusion: false
