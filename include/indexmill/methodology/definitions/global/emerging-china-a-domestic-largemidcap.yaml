name: Emerging + China A Domestic LargeMidCap
extends: emerging-china-a-largemidcap
float_factor: iwf_domestic
float_factor_in: [CN]
