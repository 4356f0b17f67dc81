# The float that investors from outside the GCC may own.
name: Pan Arab Investable
extends: pan-arab-domestic
universe: {underlying: pan-arab-domestic}
screens:
  - {measure: foreign_room, min: 10%, current_min: 5%, countries: [AE, OM, QA, SA]}
float_factor: iwf
phased_inclusion: true
size_split:  # the Domestic series decides
slice: {status: [emerging, frontier]}
