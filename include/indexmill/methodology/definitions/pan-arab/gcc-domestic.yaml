name: GCC Domestic
extends: pan-arab-domestic
slice: {countries: [gcc]}
