# A GMACS assessment. Every gmacspy command takes this file as CASE.
# Fleets, seasons, size classes and series count from 1. A field left out has its default.
format_version: 1
gmacs_version: "2.01.M.10"
settings:
  weight_unit: t
  numbers_unit: "1000s"
  stock: small
  variances: {recruits: false, ssb: false, dynamic_b0: false}
  last_phase: 10
data:
  dimensions:
    first_year: 2001
    last_year: 2010
    seasons: 3
    fleets: [Pot, Trawl, Survey]
    sexes: 1
    shells: 1
    maturities: 1
    recruitment_season: 3
    growth_season: 3
    ssb_season: 2
    numbers_season: 1
    classes_by_sex: [6]
    size_breaks: [70, 80, 90, 100, 110, 120, 130]
    season_shares:
      - [0.3, 0.2, 0.5]
    season_types: [continuous, continuous, continuous]
  catches:
    - - {year: 2008, season: 2, fleet: 1, sex: male, observed: 11.8, cv: 0.1, type: retained, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
      - {year: 2009, season: 2, fleet: 1, sex: male, observed: 12.45, cv: 0.1, type: retained, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
      - {year: 2010, season: 2, fleet: 1, sex: male, observed: 20.04, cv: 0.1, type: retained, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
    - - {year: 2008, season: 2, fleet: 1, sex: male, observed: 12.45, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
      - {year: 2009, season: 2, fleet: 1, sex: male, observed: 20.04, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
      - {year: 2010, season: 2, fleet: 1, sex: male, observed: 27.59, cv: 0.1, type: discarded, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
    - - {year: 2008, season: 2, fleet: 2, sex: undetermined, observed: 11.8, cv: 0.1, type: total, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
      - {year: 2009, season: 2, fleet: 2, sex: undetermined, observed: 12.45, cv: 0.1, type: total, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
      - {year: 2010, season: 2, fleet: 2, sex: undetermined, observed: 20.04, cv: 0.1, type: total, units: biomass, multiplier: 1, effort: 0, discard_mortality: 0.3}
  index_is_retained: [false, true]
  indices:
    - {year: 2001, season: 1, fleet: 3, sex: male, series: 1, cv_series: 1, maturity: undetermined, observed: 271.2, cv: 0.2, units: biomass, timing: 0}
    - {year: 2006, season: 1, fleet: 3, sex: male, series: 1, cv_series: 1, maturity: undetermined, observed: 318.4, cv: 0.2, units: biomass, timing: 0}
    - {year: 2001, season: 2, fleet: 1, sex: male, series: 2, cv_series: 2, maturity: undetermined, observed: 111.1, cv: 0.2, units: biomass, timing: 0}
    - {year: 2006, season: 2, fleet: 1, sex: male, series: 2, cv_series: 2, maturity: undetermined, observed: 130, cv: 0.2, units: biomass, timing: 0}
  compositions:
    - - {year: 2008, season: 2, fleet: 1, sex: male, type: retained, shell: undetermined, maturity: undetermined, sample_size: 30, observed: [0.0003, 0.019, 0.3364, 0.9911, 0.4828, 0.039]}
      - {year: 2010, season: 2, fleet: 1, sex: male, type: retained, shell: undetermined, maturity: undetermined, sample_size: 30, observed: [0.0003, 0.0214, 0.3585, 0.996, 0.4576, 0.0348]}
    - - {year: 2008, season: 2, fleet: 1, sex: male, type: discarded, shell: undetermined, maturity: undetermined, sample_size: 40, observed: [0.019, 0.3364, 0.9911, 0.4828, 0.039, 0.0006]}
      - {year: 2010, season: 2, fleet: 1, sex: male, type: discarded, shell: undetermined, maturity: undetermined, sample_size: 40, observed: [0.0214, 0.3585, 0.996, 0.4576, 0.0348, 0.0005]}
    - - {year: 2008, season: 1, fleet: 3, sex: male, type: total, shell: undetermined, maturity: undetermined, sample_size: 50, observed: [0.3364, 0.9911, 0.4828, 0.039, 0.0006, 0.0001]}
      - {year: 2010, season: 1, fleet: 3, sex: male, type: total, shell: undetermined, maturity: undetermined, sample_size: 50, observed: [0.3585, 0.996, 0.4576, 0.0348, 0.0005, 0.0001]}
  growth_type: tags_by_class
  increments: []
  tags:
    - {release_class: 1, sex: male, recapture_class: 2, years_at_liberty: 1, growth_matrix: 1, fleet: 1, year: 2005, count: 3}
    - {release_class: 1, sex: male, recapture_class: 4, years_at_liberty: 2, growth_matrix: 1, fleet: 1, year: 2006, count: 2}
    - {release_class: 2, sex: male, recapture_class: 3, years_at_liberty: 1, growth_matrix: 1, fleet: 3, year: 2008, count: 5}
    - {release_class: 3, sex: male, recapture_class: 3, years_at_liberty: 3, growth_matrix: 1, fleet: 1, year: 2008, count: 1}
  covariates:
    - name: "1"
      first_year: 2001
      values: [1.077, 0.712, 0.611, 0.868, 1.246, 1.398, 1.184, 0.8, 0.6, 0.768]
    - name: "2"
      first_year: 2001
      values: [0.848, 1.4, 0.819, 0.751, 1.388, 0.926, 0.673, 1.346, 1.039, 0.622]
control:
  calendar:
    block_groups:
      - - {first_year: 2004, last_year: 2005}
        - {first_year: 2007, last_year: 2009}
      - - {first_year: 2003, last_year: 2008}
      - - {first_year: 2006, last_year: 0}
    treatments: []
  general:
    first_deviation_year: 2001
    last_deviation_year: 2010
    terminal_molt: false
    deviation_phase: 1
    sex_ratio_phase: 2
    sex_ratio: 0.5
    initial_state: unfished
    reference_class: 2
    male_ssb_share: 1
    beverton_holt: false
    average_sex_ratio: true
    equilibrium_years: 100
    random_walk_phase: 2
    bias_ramp: [1900, 1901, 2100, 2101]
    tanner_recruit_sizes: false
    shared_growth: false
  recruitment:
    log_r0:
      base: {initial: 5, lower: -12, upper: 12, prior_2: 1, phase: 1, vector: theta, position: 2}
    log_initial:
      base: {initial: 6.5, lower: -12, upper: 12, prior_2: 1, phase: -1, vector: theta, position: 3}
    log_mean:
      base: {initial: 5.2, lower: -12, upper: 12, prior_2: 1, phase: -1, vector: theta, position: 4}
    sizes:
      - base: {initial: 80, lower: 8, upper: 800, prior_2: 1, phase: 1, vector: theta, position: 5}
      - base: {initial: 1.2, lower: 0.12, upper: 12, prior_2: 1, phase: 1, vector: theta, position: 6}
    log_sigma:
      base: {initial: -0.5, lower: -12, upper: 12, prior_2: 1, phase: -1, vector: theta, position: 7}
    steepness:
      base: {initial: 0.7, lower: 0.2, upper: 1, prior_2: 1, phase: -1, vector: theta, position: 8}
    autocorrelation:
      base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: -1, vector: theta, position: 9}
    initial_numbers: []
  biology:
    allometry:
      - [1.0e-06, 3]
    weights: []
    mature:
      - [0, 0.2, 0.4, 0.6, 0.8, 1]
    legal:
      - [0, 0.2, 0.4, 0.6, 0.8, 1]
    recruit_classes: [3]
    functional_maturity: false
  growth:
    - type: given_growth_matrix
      increment: none
      block_group: 0
      given:
        - - [0.1667, 0.1667, 0.1667, 0.1667, 0.1667, 0.1667]
          - [0, 0.2, 0.2, 0.2, 0.2, 0.2]
          - [0, 0, 0.25, 0.25, 0.25, 0.25]
          - [0, 0, 0, 0.3333, 0.3333, 0.3333]
          - [0, 0, 0, 0, 0.5, 0.5]
          - [0, 0, 0, 0, 0, 1]
      molting: {type: constant, block_group: 0}
      maturing: null
  mortality:
    - relative_to: 0
      mirror: 0
      mirror_variation: 0
      rate:
        base: {initial: 0.2, lower: 0.02, upper: 2, prior_2: 1, phase: 1, vector: theta, position: 1}
        variation: {treatment: 1, link_group: 2}
  gears:
    - selectivity:
        - type: logistic
          parameters:
            - base: {initial: 95, lower: 9.5, upper: 950, prior_2: 1, phase: 1, vector: log_slx_pars, position: 1}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 8, lower: 0.8, upper: 80, prior_2: 1, phase: 1, vector: log_slx_pars, position: 2}
              variation: {treatment: 1, link_group: 2}
      retention:
        - type: logistic
          unit_class: 6
          parameters:
            - base: {initial: 100, lower: 10, upper: 1000, prior_2: 1, phase: 1, vector: log_slx_pars, position: 3}
              variation: {treatment: 1, link_group: 2}
            - base: {initial: 4, lower: 0.4, upper: 40, prior_2: 1, phase: 1, vector: log_slx_pars, position: 4}
              variation: {treatment: 1, link_group: 2}
          high_grading:
            - year: 2009
              share: {initial: 0.1, lower: 0, upper: 1, phase: -1, vector: Asymret, position: 1}
      retains: [true]
      within: 0
    - selectivity:
        - {type: zero}
      retention:
        - {type: zero}
      retains: [false]
      within: 0
    - selectivity:
        - {type: zero}
      retention:
        - {type: one}
      retains: [false]
      within: 0
  indices:
    - precision: 1.5
      emphasis: 1
      catchability:
        mirror: 0
        parameter:
          base: {initial: 0.8, lower: 0.08, upper: 8, prior_2: 1, phase: 1, vector: survey_q, position: 1}
          variation: {treatment: 1, link_group: 2}
      additional_cv: {mirror: 0, parameter: null}
    - precision: 1.5
      emphasis: 2
      catchability:
        mirror: 0
        parameter:
          base: {initial: 0.8, lower: 0.08, upper: 8, prior_2: 1, phase: 1, vector: survey_q, position: 2}
          variation: {treatment: 1, link_group: 2}
      additional_cv: {mirror: 0, parameter: null}
  fishing:
    - mean: 0.2
      female_ratio: 0.3
      early_sd: 1
      final_sd: 5
      phase: 1
      female_phase: -1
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
    - {likelihood: multinomial, compress_tails: false, tail_share: 0.02, joined_series: 1, of_catch: true, sample_multiplier: 1, emphasis: 1, catchability_series: 0}
    - {likelihood: multinomial, compress_tails: false, tail_share: 0.02, joined_series: 2, of_catch: true, sample_multiplier: 0.8, emphasis: 1.5, catchability_series: 0}
    - {likelihood: multinomial, compress_tails: false, tail_share: 0.02, joined_series: 3, of_catch: false, sample_multiplier: 1.2, emphasis: 0.7, catchability_series: 0}
  dispersions:
    - {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 2, vector: log_vn, position: 1}
    - {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 2, vector: log_vn, position: 2}
    - {initial: 0.9, lower: 0.09, upper: 9, prior_2: 1, phase: 2, vector: log_vn, position: 3}
  emphasis:
    tags: 0.8
    catches: [1.5, 1.5, 1.5]
    fishing_deviations:
      - [1, 2, 0.1, 0.2]
      - [1, 2, 0.1, 0.2]
      - [1, 2, 0.1, 0.2]
    penalties: [1, 0.5, 0, 0, 0, 0.3, 2, 0.4, 0.6, 0.2, 1, 1, 0.7]
    mortality_sd: 0.5
  unused:
    - {initial: 0, lower: -14, upper: 14, prior: none, phase: -1, vector: rec_ini, position: 1}
    - initial: 0.1
      lower: 0.01
      upper: 1
      prior: normal
      prior_1: 0.1
      prior_2: 1
      phase: -1
      vector: log_add_cv
      position: 1
    - initial: 0.1
      lower: 0.01
      upper: 1
      prior: normal
      prior_1: 0.1
      prior_2: 1
      phase: -1
      vector: log_add_cv
      position: 2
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
