# Groups of countries. A definition may use a region's name wherever it lists countries, and an id
# may use it as its geography. A region may hold other regions.

# Listed by the methodologies
gcc: [AE, BH, KW, OM, QA, SA]
pan-arab: [gcc, EG, JO, MA, TN]

# Our rulings
africa: [BW, CI, EG, GH, KE, MA, MU, MW, NA, NG, RW, TN, TZ, UG, ZA, ZM]
asia-pacific: [AU, BD, CN, HK, ID, IN, JP, KR, LK, MY, NZ, PH, PK, SG, TH, TW, VN]
europe: [
  AT, BE, BG, CH, CY, CZ, DE, DK, EE, ES, FI, FR, GB, GR, HR, HU, IE, IS, IT, LT, LU, LV, NL, NO,
  PL, PT, RO, RU, SE, SI, SK, TR, UA,
]
epac: [europe, asia-pacific, IL]
janz: [AU, JP, NZ]
latin-america: [AR, BR, CL, CO, EC, JM, MX, PA, PE, TT]
middle-east: [gcc, IL, JO, KZ, LB, PS]
north-america: [CA, US]
