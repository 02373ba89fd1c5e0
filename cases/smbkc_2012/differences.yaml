# Two changes to the base model that together give the report's OFL and biomass. See README.md.
format_version: 1
case: smbkc.ctl
scenarios:
  July:
    description: The projected fishery is on 1 July, as in the author's program
    set:
      # 1999 had no fishery, so its seasons can change without changing the fit.
      data.dimensions.season_shares[22]: [0, 0, 0.63, 0, 0.37]
      projection.reference.season_shares: {first: 1999, last: 1999}
  July_low_survey:
    description: The same, with a trawl survey of 2.5 million crab in 2012, not 4.483
    set:
      data.dimensions.season_shares[22]: [0, 0, 0.63, 0, 0.37]
      projection.reference.season_shares: {first: 1999, last: 1999}
      data.indices[35].observed: 2.5
