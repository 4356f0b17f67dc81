name: Global LargeMidCap Commodity and Resources
extends: follows-the-bmi
universe:
  - {underlying: global-largemidcap, gics: &energy [10102010, 10102020, 10102050]}
  - {underlying: global-largemidcap, gics: &metals [15104010, 15104020, 15104025, 15104030, 15104040, 15104045]}
  - {underlying: global-largemidcap, gics: &farming [15101030, 15105010, 30202010]}
weighting:
  buckets:
    - {name: Energy, gics: *energy, cap: 33.33%}
    - {name: Materials, gics: *metals, cap: 33.33%}
    - {name: Agriculture, gics: *farming, cap: 33.33%}
