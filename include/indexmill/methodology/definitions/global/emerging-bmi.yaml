name: Emerging BMI
parent: global-bmi
slice: {status: [emerging]}
