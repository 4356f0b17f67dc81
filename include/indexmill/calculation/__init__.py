"""From one close to the next: holdings, adjustments, divisors and levels."""
