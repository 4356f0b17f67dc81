# The exchange's own index, built in as a check on the arithmetic.
name: KSE-30
currencies: [PKR]
calendar: {exchanges: [XKAR], timezone: Asia/Karachi, run_at: "17:30"}
members: supplied
maintenance: {additions: follow, shares: immediate}
