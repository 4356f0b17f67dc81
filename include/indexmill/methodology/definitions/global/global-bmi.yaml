name: Global BMI
extends: broad-market
currencies: [USD, EUR, GBP, JPY, CAD, AUD]
calendar: {days: [Mon, Tue, Wed, Thu, Fri]}
slice: {status: [developed, emerging]}
