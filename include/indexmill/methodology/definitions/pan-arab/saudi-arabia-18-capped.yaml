name: Saudi Arabia 18% Capped
extends: saudi-arabia-capped
universe: {underlying: saudi-arabia}
weighting: {cap: 18%}
