name: GCC Composite
parent: pan-arab-composite
slice: {countries: [gcc]}
