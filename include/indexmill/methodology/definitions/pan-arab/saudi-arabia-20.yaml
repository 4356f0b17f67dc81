name: Saudi Arabia 20
extends: pan-arab-liquid
universe: {underlying: saudi-arabia, exchanges: [XSAU]}
selection: {count: 20, always: 16, buffer: 24}
weighting: {cap: 15%, floor: 0.05%, gics_sector_cap: 50%}
