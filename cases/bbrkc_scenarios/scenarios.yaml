# The alternatives to the base model in Table 8 of the April 2017 Bristol Bay red king crab report.
# Name the base with --case: model 25f, whose years are 1975-2024.
format_version: 1
scenarios:
  free_q:
    description: The BSFRF survey's catchability is estimated
    free: [Survey_q_survey_2]
  variable_m:
    description: M follows a random walk with an SD of 0.25, in place of its 1980-1984 block
    set:
      control.calendar.block_groups[1]: [{first_year: 1976, last_year: 2024}]
      control.mortality[1].rate.blocks: []
      control.mortality[1].rate.variation:
        {walk: exponential, walk_accumulates: true, link_group: 1, walk_sd: 0.25}
      control.emphasis.penalties[13]: 1
