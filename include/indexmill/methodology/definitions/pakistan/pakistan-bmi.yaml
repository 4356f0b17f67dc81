name: Pakistan BMI
extends: broad-market
currencies: [PKR, USD]
calendar: {exchanges: [XKAR], timezone: Asia/Karachi, run_at: "18:00"}
universe: {countries: [PK]}
