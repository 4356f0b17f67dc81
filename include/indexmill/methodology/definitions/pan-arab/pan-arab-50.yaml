name: Pan Arab 50
extends: pan-arab-liquid
universe: {underlying: pan-arab-composite}
selection: {count: 50, always: 40, buffer: 60, per_country: 20}
weighting: {cap: 10%, floor: 0.05%, country_cap: 50%, gics_sector_cap: 50%}
