# What the methodologies publish for each index, copied from them and not from our definitions.
# A screen is [column of rebalances.csv, to enter, to stay]. A ranking is [always, count, buffer].
# `months` are those of the last closes before its rebalances, and are quarterly if left out.

global-bmi: {}
developed-bmi:
  annual: 9
  screens: [[fmc_usd, 100.e+6, 75.e+6], [mvtr, 0.2, 0.14], [mdvt_usd, 250000, 175000]]
emerging-bmi: &emerging
  annual: 9
  screens: [[fmc_usd, 100.e+6, 75.e+6], [mvtr, 0.1, 0.07], [mdvt_usd, 100000, 70000]]
emerging-bmi-plus: *emerging
ifci:
  annual: 9
  screens: [[fmc_usd, 200.e+6, 150.e+6], [mvtr, 0.1, 0.07], [mdvt_usd, 100000, 70000]]
european-union-bmi:
  countries: AT BE CZ DE DK ES FI FR GR HU IE IT LU NL PL PT SE
russia-capped: {countries: RU, caps: {security: 0.2}, large: [0.05, 0.45]}
italy-largemidcap-capped: {countries: IT, caps: {security: 0.09}, large: [0.05, 0.4]}
commodity-and-resources: {caps: {bucket: 0.333333333333333}}
pan-asia-health-care-50:
  countries: CN HK IN KR TW
  gics: "35"
  months: [3, 9]
  ranking: [40, 50, 60]
  caps: {company: 0.1}
  large: [0.05, 0.4]
gold-20-45: {gics: "15104030", caps: {security: 0.2}, large: [0.045, 0.45]}
emerging-china-a-largemidcap: {}
emerging-china-a-domestic-largemidcap: {}
epac-ex-korea-largemidcap-equal-weight:
  countries: AT AU BE CH DE DK ES FI FR GB HK IE IL IT JP LU NL NO NZ PT SE SG
  equal: true
france-largemidcap-equal-weight: {countries: FR, equal: true}

frontier-bmi:  # with Nigeria until March 2024
  countries: >-
    AR EC JM PA TT BG HR CY EE IS LV LT RO SK SI BH BW CI GH JO KZ KE MU MA NA OM TN ZM BD PK LK VN NG
frontier-bmi-ex-gcc:
  countries: AR EC JM PA TT BG HR CY EE IS LV LT RO SK SI BW CI GH JO KZ KE MU MA NA TN ZM BD PK LK VN NG
super-composite-bmi: {}
africa-frontier: {countries: BW CI GH KE MU NA ZM NG}
pan-africa: {countries: BW CI EG GH KE MU MA NA ZA TN ZM NG}
pan-africa-ex-south-africa: {countries: BW CI EG GH KE MU MA NA TN ZM NG}
pan-eastern-europe: {countries: CY CZ EE HU PL RO SI}
extended-east-africa-bmi: {countries: KE UG RW TZ}
africa-40:
  months: [6, 12]
  screens: [[fmc_usd, 100.e+6, 100.e+6], [advt_usd, 1.e+6, 1.e+6]]
  ranking: [40, 40, 40]
  counts: {country: 8}
  caps: {security: 0.08, country: 0.3}
access-africa:
  months: [4, 10]
  screens: [[fmc_usd, 200.e+6, 200.e+6], [advt_usd, 1.e+6, 1.e+6]]
  counts: {exchange: 20}
  caps: {security: 0.1, exchange: 0.3}
extended-frontier-150:
  months: [4, 10]
  screens: [[fmc_usd, 50.e+6, 50.e+6], [value_traded_usd, 25.e+6, 20.e+6], [days_traded_per_month, 10, 10]]
  ranking: [0, 150, 180]
  caps: {security: 0.1, country: 0.15}
select-frontier:
  months: [4, 10]
  screens: [[fmc_usd, 100.e+6, 75.e+6], [mdvt_usd, 750000, 500000], [days_traded_per_month, 10, 10]]
  ranking: [40, 40, 40]
  counts: {country: 12}
  caps: {security: 0.08, country: 0.3}
  portfolio: 100.e+6
vietnam-core:
  countries: VN
  screens: [[mdvt_vnd, 25.e+9, 20.e+9]]
  coverage: [0.87, 0.9, 0.93, 30]
  caps: {company: 0.15}

pan-arab-investable: &pan-arab {countries: BH EG JO KW MA OM QA SA TN AE}
pan-arab-composite: *pan-arab
gcc-investable: &gcc {countries: BH KW OM QA SA AE}
gcc-composite: *gcc
gcc-domestic: *gcc
pan-arab-50: &liquid
  screens: &liquidity [[mdvt_usd, 1.e+6, 700000], [days_traded_ratio, 0.75, 0.75], [mvtr, 0.1, 0.07]]
  ranking: [40, 50, 60]
  counts: {country: 20}
  caps: {security: 0.1, country: 0.5, sector: 0.5}
  floor: 0.0005
  keeps_awfs: true
gcc-40: {<<: *liquid, ranking: [32, 40, 48]}
saudi-arabia-20:
  countries: SA
  screens: *liquidity
  ranking: [16, 20, 24]
  caps: {security: 0.15, sector: 0.5}
  floor: 0.0005
  keeps_awfs: true
saudi-arabia-18-capped: &saudi {countries: SA, caps: {security: 0.18}}
saudi-arabia-domestic-18-capped: *saudi
saudi-arabia-shariah-18-capped: &monthly {<<: *saudi, months: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
saudi-arabia-domestic-shariah-18-capped: *monthly
saudi-arabia-banks-20-capped: {countries: SA, gics: "4010", caps: {security: 0.2}}

pakistan-bmi: {countries: PK}
pakistan-35-20: {countries: PK, screens: [[advt_usd, 200000, 200000]], ranking: [12, 15, 18]}
kse-30: {countries: PK, months: []}

canada-bmi: {countries: CA}
nigeria-bmi: {countries: NG}
developed-midcap-growth: {}
canada-largecap-financials: {countries: CA, gics: "40"}
oman-domestic: {countries: OM}
gcc-composite-shariah: *gcc
epac-bmi: {}
europe-bmi: {countries: AT BE CH DE DK ES FI FR GB IE IT LU NL NO PT SE}
asia-pacific-bmi: {countries: AU HK JP KR NZ SG}
pan-asia-bmi: {countries: AU CN HK ID IN JP KR MY NZ PH PK SG TH TW}
latin-america-bmi: {countries: BR CL CO MX PE}
developed-ex-us-bmi: {}
global-500m-to-2.5b: {}
