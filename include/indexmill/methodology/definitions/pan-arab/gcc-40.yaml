name: GCC 40
extends: pan-arab-liquid
universe: {underlying: gcc-composite}
selection: {count: 40, always: 32, buffer: 48, per_country: 20}
weighting: {cap: 10%, floor: 0.05%, country_cap: 50%, gics_sector_cap: 50%}
