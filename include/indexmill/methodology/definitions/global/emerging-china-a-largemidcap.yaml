# A-shares are eligible, and are sized together with China's other listings.
name: Emerging + China A LargeMidCap
extends: broad-market
calendar: {days: [Mon, Tue, Wed, Thu, Fri]}
eligible: {except_currencies: []}
slice: {status: [emerging], sizes: [large, mid]}
