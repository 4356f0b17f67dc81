name: Saudi Arabia Domestic 18% Capped
extends: saudi-arabia-capped
universe: {underlying: saudi-arabia-domestic}
weighting: {cap: 18%}
