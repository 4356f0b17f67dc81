name: Pan Africa ex South Africa
parent: pan-africa
slice: {except_countries: [ZA]}
