# A GMACS assessment. Every gmacspy command takes this file as CASE.
# Fleets, seasons, size classes and series count from 1. A field left out has its default.
format_version: 1
gmacs_version: "2.20.45b"
settings:
  weight_unit: t
  numbers_unit: "1000s"
  stock: small
  jitter: 1
  jitter_from_pin: true
  jitter_sd: 0.2
  variances: {reference_points: false, recruits: false, ssb: false, mean_f: true, dynamic_b0: false}
  peel: 1
  last_phase: 10
  call_limit: 5000
  reference_points: false
  use_pin: true
  verbose: 1
data:
  dimensions:
    first_year: 2001
    last_year: 2010
    seasons: 3
    fleets: [Pot, Trawl, Survey]
    sexes: 2
    shells: 1
    maturities: 2
    recruitment_season: 3
    growth_season: 3
    ssb_season: 2
    numbers_season: 1
    classes_by_sex: [6, 6]
    size_breaks: [70, 80, 90, 100, 110, 120, 130]
    season_shares:
      - [0.3, 0.2, 0.5]
    season_types: [continuous, continuous, continuous]
  catches:
    - - {year: 2008, season: 2, fleet: 1, sex: male, observed: 11.8, cv: 0.1, type: retained, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
      - {year: 2009, season: 2, fleet: 1, sex: male, observed: 12.45, cv: 0.1, type: retained, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
      - {year: 2010, season: 2, fleet: 1, sex: male, observed: 20.04, cv: 0.1, type: retained, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
    - - {year: 2008, season: 2, fleet: 1, sex: male, observed: 12.45, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
      - {year: 2009, season: 2, fleet: 1, sex: male, observed: 20.04, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
      - {year: 2010, season: 2, fleet: 1, sex: male, observed: 27.59, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
    - - {year: 2008, season: 2, fleet: 2, sex: undetermined, observed: 11.8, cv: 0.1, type: total, units: biomass, multiplier: 1, effort: 17, discard_mortality: 0.3, averaged: true}
      - {year: 2009, season: 2, fleet: 2, sex: undetermined, observed: 12.45, cv: 0.1, type: total, units: biomass, multiplier: 1, effort: 18, discard_mortality: 0.3, averaged: true}
      - {year: 2010, season: 2, fleet: 2, sex: undetermined, observed: 20.04, cv: 0.1, type: total, units: biomass, multiplier: 1, effort: 19, discard_mortality: 0.3, averaged: true}
    - - {year: 2008, season: 2, fleet: 1, sex: female, observed: 12.45, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
      - {year: 2009, season: 2, fleet: 1, sex: female, observed: 20.04, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
      - {year: 2010, season: 2, fleet: 1, sex: female, observed: 27.59, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3, averaged: true}
  index_is_retained: [false, true]
  indices:
    - {year: 2001, season: 1, fleet: 3, sex: male, series: 1, cv_series: 1, maturity: undetermined, observed: 271.2, cv: 0.2, units: biomass, timing: 0}
    - {year: 2006, season: 1, fleet: 3, sex: male, series: 1, cv_series: 1, maturity: undetermined, observed: 318.4, cv: 0.2, units: biomass, timing: 0}
    - {year: 2001, season: 2, fleet: 1, sex: male, series: 2, cv_series: 2, maturity: undetermined, observed: 111.1, cv: 0.2, units: biomass, timing: 0}
    - {year: 2006, season: 2, fleet: 1, sex: male, series: 2, cv_series: 2, maturity: undetermined, observed: 130, cv: 0.2, units: biomass, timing: 0}
  compositions:
    - - {year: 2008, season: 2, fleet: 1, sex: male, type: retained, shell: undetermined, maturity: undetermined, sample_size: 30, observed: [0.0003, 0.019, 0.3364, 0.9911, 0.4828, 0.039]}
      - {year: 2010, season: 2, fleet: 1, sex: male, type: retained, shell: undetermined, maturity: undetermined, sample_size: 30, observed: [0.0003, 0.0214, 0.3585, 0.996, 0.4576, 0.0348]}
    - - {year: 2008, season: 2, fleet: 1, sex: female, type: discarded, shell: undetermined, maturity: undetermined, sample_size: 40, observed: [0.019, 0.3364, 0.9911, 0.4828, 0.039, 0.0006]}
      - {year: 2010, season: 2, fleet: 1, sex: female, type: discarded, shell: undetermined, maturity: undetermined, sample_size: 40, observed: [0.0214, 0.3585, 0.996, 0.4576, 0.0348, 0.0005]}
    - - {year: 2008, season: 1, fleet: 3, sex: male, type: total, shell: undetermined, maturity: undetermined, sample_size: 50, observed: [0.3364, 0.9911, 0.4828, 0.039, 0.0006, 0.0001]}
      - {year: 2010, season: 1, fleet: 3, sex: male, type: total, shell: undetermined, maturity: undetermined, sample_size: 50, observed: [0.3585, 0.996, 0.4576, 0.0348, 0.0005, 0.0001]}
  growth_type: gamma_increments
  increments:
    - {size: 75, sex: male, increment: 12.5, cv: 0.1}
    - {size: 88, sex: male, increment: 10.1, cv: 0.2}
    - {size: 95, sex: male, increment: 13, cv: 0.1}
    - {size: 110, sex: male, increment: 9, cv: 0.15}
  tags: []
  covariates:
    - name: c1
      first_year: 2001
      values: [1.077, 0.712, 0.611, 0.868, 1.246, 1.398, 1.184, 0.8, 0.6, 0.768]
    - name: c2
      first_year: 2001
      values: [0.848, 1.4, 0.819, 0.751, 1.388, 0.926, 0.673, 1.346, 1.039, 0.622]
  mean_effort: true
  ogives:
    emphasis: 1.5
    size_breaks: [70, 95, 130]
    points:
      - {year: 2004, season: 1, fleet: 3, series: 1, size: 82, bin: 1, sample_size: 40, observed: 0.3}
      - {year: 2004, season: 1, fleet: 3, series: 1, size: 112, bin: 2, sample_size: 25, observed: 0.8}
control:
  calendar:
    block_groups:
      - - {first_year: 2004, last_year: 2005}
        - {first_year: 2007, last_year: 2009}
      - - {first_year: 2003, last_year: 2008}
      - - {first_year: 2006, last_year: 0}
    treatments:
      - - {covariate: 1, degree: 1, first_year: 2001, last_year: 2010}
      - - {covariate: 1, degree: 2, first_year: 2002, last_year: 2009}
        - {covariate: 2, degree: 1, first_year: 2001, last_year: 2010}
  general:
    first_deviation_year: 2001
    last_deviation_year: 2010
    terminal_molt: true
    deviation_phase: 1
    sex_ratio_phase: 2
    sex_ratio: 0.5
    initial_state: fished_equilibrium
    reference_class: 2
    male_ssb_share: 1
    beverton_holt: false
    average_sex_ratio: true
    equilibrium_years: 100
    random_walk_phase: 2
    bias_ramp: [1900, 1901, 2100, 2101]
    tanner_recruit_sizes: false
    shared_growth: false
    maturity_before_molt: true
  recruitment:
    log_r0:
      base: {initial: 5, lower: -12, upper: 12, prior_2: 1, phase: -1}
      variation: {treatment: 1, link_group: 2}
    log_initial:
      base: {initial: 6.5, lower: -12, upper: 12, prior_2: 1, phase: 1}
      variation: {treatment: 1, link_group: 2}
    log_mean:
      base: {initial: 5.2, lower: -12, upper: 12, prior_2: 1, phase: 1}
      variation: {treatment: 1, link_group: 2}
    sizes:
      - base: {initial: 80, lower: 8, upper: 800, prior_2: 1, phase: 1}
        variation: {treatment: 1, link_group: 2}
      - base: {initial: 1.2, lower: 0.12, upper: 12, prior_2: 1, phase: 1}
        variation: {treatment: 1, link_group: 2}
      - base: {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
        variation: {treatment: 1, link_group: 2}
      - base: {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
        variation: {treatment: 1, link_group: 2}
    log_sigma:
      base: {initial: -0.5, lower: -12, upper: 12, prior_2: 1, phase: -1}
      variation: {treatment: 1, link_group: 2}
    steepness:
      base: {initial: 0.7, lower: 0.2, upper: 1, prior_2: 1, phase: -1}
      variation: {treatment: 1, link_group: 2}
    autocorrelation:
      base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: -1}
      variation: {treatment: 1, link_group: 2}
    initial_numbers: []
    initial_f:
      - base: {initial: 0.2, lower: -12, upper: 12, prior_2: 1, phase: -1}
        variation: {treatment: 1, link_group: 2}
      - base: {initial: 0.2, lower: -12, upper: 12, prior_2: 1, phase: -1}
        variation: {treatment: 1, link_group: 2}
      - base: {initial: 0.2, lower: -12, upper: 12, prior_2: 1, phase: -1}
        variation: {treatment: 1, link_group: 2}
  biology:
    allometry:
      - [1.0e-06, 3]
      - [1.1e-06, 3]
      - [1.2e-06, 3]
      - [1.2999999999999998e-06, 3]
    weights: []
    mature:
      - [0, 0.2, 0.4, 0.6, 0.8, 1]
      - [0, 0.2, 0.4, 0.6, 0.8, 1]
    legal:
      - [0, 0.2, 0.4, 0.6, 0.8, 1]
      - [0, 0.2, 0.4, 0.6, 0.8, 1]
    recruit_classes: [3, 3]
    functional_maturity: false
  growth:
    - type: gamma_increment
      increment: linear
      block_group: 0
      parameters:
        - base: {initial: 14, lower: 1.4, upper: 140, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
        - base: {initial: 0.03, lower: 0.003, upper: 0.3, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
        - base: {initial: 1.5, lower: 0.15, upper: 15, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
      molting:
        type: logistic
        block_group: 0
        parameters:
          - base: {initial: 120, lower: 12, upper: 1200, prior_2: 1, phase: 1}
            variation: {treatment: 1, link_group: 2}
          - base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: 1}
            variation: {treatment: 1, link_group: 2}
      maturing:
        type: given
        block_group: 0
        given:
          - [0.1, 0.2, 0.4, 0.6, 0.9, 1]
    - type: gamma_increment
      increment: linear
      block_group: 0
      parameters:
        - base: {initial: 14, lower: 1.4, upper: 140, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
        - base: {initial: 0.03, lower: 0.003, upper: 0.3, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
        - base: {initial: 1.5, lower: 0.15, upper: 15, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
      molting:
        type: logistic
        block_group: 0
        parameters:
          - base: {initial: 120, lower: 12, upper: 1200, prior_2: 1, phase: 1}
            variation: {treatment: 1, link_group: 2}
          - base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: 1}
            variation: {treatment: 1, link_group: 2}
      maturing:
        type: given
        block_group: 0
        given:
          - [0.1, 0.2, 0.4, 0.6, 0.9, 1]
  mortality:
    - relative_to: 0
      mirror: 0
      mirror_variation: 0
      rate:
        base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: 1}
        variation: {treatment: 1, link_group: 2}
      break_classes: [3]
      breaks:
        - {initial: 1.1, lower: 0.11000000000000001, upper: 11, prior_2: 1, phase: 1}
      knot_years:
        - {initial: 2003, lower: 200.3, upper: 20030, prior_2: 1, phase: -1}
        - {initial: 2008, lower: 200.8, upper: 20080, prior_2: 1, phase: -1}
      knot_values:
        - {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
        - {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
    - relative_to: 0
      mirror: 0
      mirror_variation: 0
      rate:
        base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: 1}
        variation: {block_group: 1, blocks_multiply: true, treatment: 1, link_group: 2}
        blocks:
          - {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
          - {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
    - relative_to: 0
      mirror: 0
      mirror_variation: 0
      rate:
        base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: 1}
        variation: {treatment: 1, link_group: 2, walk: additive, walk_accumulates: true, walk_sd: 0.3}
    - {relative_to: 0, mirror: 2, mirror_variation: 0, rate: null}
  gears:
    - selectivity:
        - type: logistic
          parameters:
            - base: {initial: 95, lower: 9.5, upper: 950, prior_2: 1, phase: 1}
              variation: {block_group: 3, treatment: 1, link_group: 2}
              blocks:
                - {initial: 0.05, lower: 0.005, upper: 0.5, prior_2: 1, phase: 1, relative: true}
            - base: {initial: 8, lower: 0.8, upper: 80, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
        - type: logistic
          parameters:
            - base: {initial: 95, lower: 9.5, upper: 950, prior_2: 1, phase: 1}
              variation: {block_group: 3, treatment: 1, link_group: 2}
              blocks:
                - {initial: 0.05, lower: 0.005, upper: 0.5, prior_2: 1, phase: 1, relative: true}
            - base: {initial: 8, lower: 0.8, upper: 80, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
      retention:
        - type: logistic
          has_asymptote: true
          parameters:
            - base: {initial: 100, lower: 10, upper: 1000, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 4, lower: 0.4, upper: 40, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
        - type: logistic
          has_asymptote: true
          parameters:
            - base: {initial: 100, lower: 10, upper: 1000, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 4, lower: 0.4, upper: 40, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
      retains: [true, false]
      within: 0
    - selectivity:
        - {type: mirror, mirror: 1}
        - {type: mirror, mirror: 1}
      retention:
        - {type: zero}
        - {type: zero}
      retains: [false, false]
      within: 0
    - selectivity:
        - type: first_classes
          extra: 2
          unit_class: 2
          parameters:
            - base: {initial: 0.3, lower: 0.03, upper: 3, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 0.6, lower: 0.06, upper: 6, prior_2: 1, phase: 1}
              variation: {treatment: 1, link_group: 2}
        - {type: first_classes, as_males: true, extra: 2, unit_class: 2}
      retention:
        - {type: one}
        - {type: one}
      retains: [false, false]
      within: 0
  indices:
    - precision: 1.5
      emphasis: 1
      catchability:
        mirror: 0
        parameter:
          base: {initial: 0.8, lower: 0.08, upper: 8, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
      additional_cv:
        mirror: 0
        parameter:
          base: {initial: 0.1, lower: 0.01, upper: 1, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
      analytic: true
    - precision: 1.5
      emphasis: 2
      catchability:
        mirror: 0
        parameter:
          base: {initial: 0.5, lower: 0.05, upper: 5, prior_2: 1, phase: 1}
          variation: {link: exponential, treatment: 1, link_group: 2}
          coefficients:
            - {initial: 0.05, lower: -1, upper: 1, prior_2: 1, phase: 1}
      additional_cv:
        mirror: 0
        parameter:
          base: {initial: 0.1, lower: 0.01, upper: 1, prior_2: 1, phase: 1}
          variation: {treatment: 1, link_group: 2}
  fishing:
    - mean: 0.2
      female_ratio: 0.3
      early_sd: 1
      final_sd: 5
      phase: 1
      female_phase: 2
      mean_bounds: [-12, 4]
      deviation_bounds: [-10, 10]
      female_bounds: [-10, 10]
    - mean: 0.05
      female_ratio: 0.5
      early_sd: 1
      final_sd: 5
      phase: 1
      female_phase: -1
      mean_bounds: [-12, 4]
      deviation_bounds: [-10, 10]
      female_bounds: [-10, 10]
    - mean: 0
      female_ratio: 1
      early_sd: 1
      final_sd: 5
      phase: -1
      female_phase: -1
      mean_bounds: [-40, 4]
      deviation_bounds: [-10, 10]
      female_bounds: [-10, 10]
  compositions:
    - likelihood: multinomial
      compress_tails: false
      tail_share: 0.02
      joined_series: 1
      of_catch: true
      sample_multiplier: 1
      emphasis: 1
      catchability_series: 0
      unscaled: true
    - likelihood: multinomial
      compress_tails: false
      tail_share: 0.02
      joined_series: 1
      of_catch: true
      sample_multiplier: 0.8
      emphasis: 1.5
      catchability_series: 0
      unscaled: true
    - {likelihood: multinomial, compress_tails: false, tail_share: 0.02, joined_series: 2, of_catch: false, sample_multiplier: 1.2, emphasis: 0.7, catchability_series: 0}
  dispersions:
    - {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 2}
    - {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 2}
  emphasis:
    tags: 0.8
    catches: [1.5, 1.5, 1.5, 1.5]
    fishing_deviations:
      - [1, 2, 0.1, 0.2]
      - [1, 2, 0.1, 0.2]
      - [1, 2, 0.1, 0.2]
    penalties: [1, 0.5, 0, 0, 0, 0.3, 2, 0.4, 0.6, 0.2, 1, 1, 0.7]
projection:
  compute_msy: false
  is_bycatch: [false, true, true]
  reference:
    recruitment: {first: 2002, last: 2009}
    sex_ratio: {first: 2002, last: 2009}
    fishing: {first: 2006, last: 2010}
    mortality: {first: 2007, last: 2010}
    season_shares: {first: 2010, last: 2010}
    growth: {first: 2010, last: 2010}
    selectivity: {first: 2005, last: 2010}
  rule: {target_spr: 0.35, tier: 3, alpha: 0.1, beta: 0.25, gamma: 1, buffer: 0.75}
  yield_curve: false
  last_year: 2015
  relative_f: false
  strategies: [0.1]
  bycatch: true
  replicates: 1
  fixed_bmsy: -1
  future:
    recruitment: {first: 2002, last: 2009}
    sex_ratio: {first: 2002, last: 2009}
    fishing: {first: 2006, last: 2010}
    mortality: {first: 2007, last: 2010}
    season_shares: {first: 2010, last: 2010}
    growth: {first: 2010, last: 2010}
    selectivity: {first: 2005, last: 2010}
  recruitment:
    type: resampled
    lag: 5
    years: {first: 2002, last: 2009}
    mean: 100
    sigma: 0.5
    autocorrelation: 0
    first_deviation: -999
  apply_rule: true
  apply_state_strategy: false
  state_parameters: [1, 1]
  draw_limit: 100
  full_diagnostics: false
  shares_of_f_msy: true
  yearly_mortality: true
  yearly_growth: true
  yearly_selectivity: true
  economics:
    prices: [1, 1, 2, 2, 3, 3]
    days_per_f: [10, 0, 0]
    cost_per_day: [1, 0, 0]
    recruitment: mean
