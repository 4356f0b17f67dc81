# An index that holds whatever its underlying BMI does, and is weighted again each quarter.
currencies: [USD]
fixing: LONDON_1600
calendar: {days: [Mon, Tue, Wed, Thu, Fri]}
schedule:
  months: [3, 6, 9, 12]
  prices: second friday - 2 days
maintenance: {additions: follow, spin_offs: if_member}
