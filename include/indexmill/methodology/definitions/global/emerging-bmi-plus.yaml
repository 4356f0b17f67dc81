name: Emerging BMI Plus
parent: global-bmi
slice: {status: [emerging], plus_countries: [KR]}
