# An index of designated listings that changes after the last business day of April and October.
currencies: [USD]
fixing: LONDON_1600
share_classes: designated
schedule:
  months: [4, 10]
  reference: last business day of the month before
  prices: last business day - 7 business days
  pro_forma: last business day - 5 business days
  effective: last business day + 1 trading day
