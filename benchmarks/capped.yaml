# Weighted at the close of the rebalance itself, which is all that the peers can do.
name: Capped quarterly
currencies: [USD]
return_types: [PR]
calendar: {exchanges: [XNYS]}
weighting: {cap: 2%}
schedule: {prices: third friday, effective: third friday + 3 days}
