# The six alternatives to the base model, from section E of the 2012 report.
format_version: 1
case: smbkc.ctl
scenarios:
  A1:
    description: Half weight on the pot survey's index
    weight: {index 2: 0.5}
  A2:
    description: No pot survey
    drop: [index 2, size 2]
    fix: [Survey_q_survey_2, Sel_Pot_survey_*]
  A3:
    description: Half weight on the trawl survey's index
    weight: {index 1: 0.5}
  B1:
    description: One trawl survey selectivity for stages 2 and 3
    set:
      control.gears[4].selectivity[1]:
        type: first_classes
        extra: 2
        parameters:
          - base: {initial: 0.5, lower: 0.01, upper: 5, phase: 3}
          - base: {initial: 0.8, lower: 0.01, upper: 5, phase: 3}
  B2:
    description: The trawl survey catches all of stage 2, not all of stage 3
    fix: {Sel_Trawl_survey_male_base_class_2: 1}
    free: [Sel_Trawl_survey_male_base_class_3]
  C:
    description: M varies at random about 0.18
    set:
      # The report's penalty of 5 on half the squared deviations is an SD of 1 / sqrt(5).
      control.calendar.block_groups[1]: [{first_year: 1979, last_year: 2011}]
      control.mortality[1].rate.blocks: []
      control.mortality[1].rate.variation: {walk: exponential, link_group: 1, walk_sd: 0.4472136}
      # The report projects with an M of 0.18, which here is that of 1978.
      projection.reference.mortality: {first: 1978, last: 1978}
      projection.future.mortality: {first: 1978, last: 1978}
