name: Saudi Arabia Banks (Industry Group) 20% Capped
extends: saudi-arabia-capped
universe: {underlying: saudi-arabia-domestic, gics: [4010]}
weighting: {cap: 20%, equal_below: 5}
