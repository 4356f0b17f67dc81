name: EPAC ex-Korea LargeMidCap Equal Weight
extends: follows-the-bmi
universe: {underlying: epac-ex-korea-largemidcap}
weighting: {scheme: equal}
