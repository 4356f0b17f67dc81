name: Developed BMI
parent: global-bmi
slice: {status: [developed]}
