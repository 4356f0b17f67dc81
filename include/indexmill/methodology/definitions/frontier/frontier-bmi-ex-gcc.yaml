name: Frontier BMI ex GCC
parent: frontier-bmi
slice: {except_countries: [gcc]}
