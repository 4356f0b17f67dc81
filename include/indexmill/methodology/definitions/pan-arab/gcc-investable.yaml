name: GCC Investable
parent: pan-arab-investable
slice: {countries: [gcc]}
