extends: follows-the-bmi
currencies: [USD, SAR]
calendar: {days: [Sun, Mon, Tue, Wed, Thu, Fri], timezone: Europe/London, run_at: "18:00"}
