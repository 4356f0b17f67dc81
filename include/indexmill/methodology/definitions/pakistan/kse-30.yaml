# Its levels are public, so it shows whether the divisor arithmetic is right.
name: KSE-30
currencies: [PKR]
calendar: {exchanges: [XKAR], timezone: Asia/Karachi, run_at: "17:30"}
members: supplied
maintenance: {additions: follow, shares: immediate}
