"""What the market did: tables, calendars, exchange rates, closes and corporate actions."""
