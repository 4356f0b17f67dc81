"""The years that a date may have, in a table or an argument. Any other is a slip of the hand."""

YEARS = range(1900, 2200)
WRONG_YEAR = f"is not between {YEARS[0]} and {YEARS[-1]}. Correct the year."
