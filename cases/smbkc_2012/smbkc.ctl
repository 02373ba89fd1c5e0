# St_Matthew_Island_blue_king_crab: control file for GMACS 2.20.32b
# From Appendix A of the 2012 assessment report (W. Gaeuman, ADF&G).
# Sigma R is 1 / sqrt(1.25), from the weight on recruitment, and there is no bias correction.
# Stage 3 weighs what the year's retained crab did (lb), or their mean in years without a catch.
# prior: -1 none, 0 uniform, 1 normal, 2 lognormal, 3 beta, 4 gamma
# link: 0 none, 1 additive, 2 multiplicative, 3 exponential

# ==== Time blocks ====
1          # block groups
1          # blocks in each group
1998 1998  # group 1

# ==== Environmental treatments ====
0          # treatments

# ==== General controls ====
1978       # first year of recruitment deviations
2011       # last year of recruitment deviations
0          # terminal molt: 0 none, 1 by the size after it, 2 by the size before it
2          # phase of recruitment deviations
-1         # phase of the sex ratio
0.5        # initial sex ratio
2          # initial conditions: 0 unfished, 1 fished equilibrium, 2 free, 3 free scaled, 5 empty
1          # reference size class
1          # lambda, the males' share of SSB
0          # stock-recruit relationship: 0 none, 1 Beverton-Holt
1          # use the average sex ratio for reference points
200        # years to reach equilibrium
4          # phase of deviation parameters
2050 2051 2052 2053 # years of the bias ramp
0          # recruits' sizes: 0 standard, 1 as Tanner crab
0          # females have the males' growth

# ==== Recruitment and initial numbers ====
# initial   lower upper prior prior_1 prior_2 phase blocks block_fn link treatment walk walk_blocks walk_sd
  0         -10   10    0     0       0       -1    0      0        0    0         0    0           0       # log R0
  0         -10   10    0     0       0       -1    0      0        0    0         0    0           0       # log initial recruitment
  0         -10   10    0     0       0       1     0      0        0    0         0    0           0       # log mean recruitment
  97.5      90    105   0     0       0       -1    0      0        0    0         0    0           0       # mean size of recruits
  1         0.1   10    0     0       0       -1    0      0        0    0         0    0           0       # scale of recruits' sizes
  -0.111572 -10   1     0     0       0       -1    0      0        0    0         0    0           0       # log sigma R
  0.75      0.2   1     0     0       0       -1    0      0        0    0         0    0           0       # steepness
  0         -1    1     0     0       0       -1    0      0        0    0         0    0           0       # autocorrelation
  0.7       -10   10    0     0       0       1     0      0        0    0         0    0           0       # initial numbers 1
  0.7       -10   10    0     0       0       1     0      0        0    0         0    0           0       # initial numbers 2
  0.7       -10   10    0     0       0       1     0      0        0    0         0    0           0       # initial numbers 3

# ==== Weight, maturity and legal status at size ====
3          # weights: 1 allometry, 2 a row for each state, 3 by state and year
1.65 2.57 4.55
1.65 2.57 3.98
1.65 2.57 4.53
1.65 2.57 4.426
1.65 2.57 4.569
1.65 2.57 4.894
1.65 2.57 4.476
1.65 2.57 4.988
1.65 2.57 4.569
1.65 2.57 4.572
1.65 2.57 4.41
1.65 2.57 4.709
1.65 2.57 4.408
1.65 2.57 4.641
1.65 2.57 4.541
1.65 2.57 4.764
1.65 2.57 4.552
1.65 2.57 4.747
1.65 2.57 4.66
1.65 2.57 4.947
1.65 2.57 4.672
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.568
1.65 2.57 4.458
1.65 2.57 4.232
1.65 2.57 4.297
1.65 2.57 4.568
# Proportion mature
0 1 1      # males
# Proportion legal
0 0 1      # males
1          # largest class of recruits by sex
0          # use functional maturity

# ==== Growth, molting and maturation ====
# matrix: 1 given growth matrix, 2 given size matrix, 3 gamma increment, 4 gamma size, 5 varying
# kappa, 6 varying linf, 7 varying kappa and linf, 8 normal increment, 9 gamma increment cut, 10
# gamma increment pooled, 11 gamma size cut, 12 gamma size pooled
# increment: 0 none, 1 linear, 2 by class, 4 power law, 5 two point power law
# matrix increment blocks
  1      0         0      # males
# type: 0 given, 1 constant, 2 logistic, 3 by class
# type blocks
  1    0      # molting of males
# Growth of males: a column for each class before the molt
0 0 0
1 0 0
0 1 1

# ==== Natural mortality ====
# relative_to type knots breaks mirror blocks block_fn link treatment walk walk_blocks walk_sd mirror_variation
  0           0    0     0      0      1      0        0    0         0    0           0       0                # males
# initial lower upper prior prior_1 prior_2 phase
  0.18    0.01  1     0     0       0       -4    # males
  0.18    0.01  3     0     0       0       2     # males, block 1

# ==== Selectivity and retention ====
# type: -n mirrors fleet n, 0 by class, 1 first classes, 2 logistic, 3 logistic 50 95, 4 double
# normal, 5 zero, 6 one, 7 flat topped double normal, 8 declining logistic, 9 cubic spline, 10 one
# parameter logistic, 11 given, 12 floored cubic spline, 13 stacked logistic, 14 ascending normal,
# 15 plateau double normal
# Pot_fishery Groundfish_trawl Groundfish_fixed Trawl_survey Pot_survey
  0           0                0                0            0          # selectivity differs by sex
  0           6                6                0            0          # selectivity of males: type
  0           0                0                0            0          # selectivity is within that of this fleet
  0           0                0                0            0          # selectivity of males: extra parameters
  0           0                0                0            0          # selectivity of males: scaled to 1 in the last class
  0           0                0                0            0          # selectivity of males: class at which it is 1
  0           0                0                0            0          # retention differs by sex
  2           5                5                5            5          # retention of males: type
  1           0                0                0            0          # males are retained
  0           0                0                0            0          # retention of males: extra parameters
  0           0                0                0            0          # retention of males: the maximum is estimated
# Pot_fishery: selectivity of males
# initial lower upper prior prior_1 prior_2 phase blocks block_fn link treatment walk walk_blocks walk_sd
  0.5     0.01  5     0     0       0       3     0      0        0    0         0    0           0       # parameter 1
  0.8     0.01  5     0     0       0       3     0      0        0    0         0    0           0       # parameter 2
  1       0.01  5     0     0       0       -3    0      0        0    0         0    0           0       # parameter 3
# Trawl_survey: selectivity of males
# initial lower upper prior prior_1 prior_2 phase blocks block_fn link treatment walk walk_blocks walk_sd
  0.5     0.01  5     0     0       0       3     0      0        0    0         0    0           0       # parameter 1
  0.8     0.01  5     0     0       0       3     0      0        0    0         0    0           0       # parameter 2
  1       0.01  5     0     0       0       -3    0      0        0    0         0    0           0       # parameter 3
# Pot_survey: selectivity of males
# initial lower upper prior prior_1 prior_2 phase blocks block_fn link treatment walk walk_blocks walk_sd
  0.5     0.01  5     0     0       0       3     0      0        0    0         0    0           0       # parameter 1
  0.8     0.01  5     0     0       0       3     0      0        0    0         0    0           0       # parameter 2
  1       0.01  5     0     0       0       -3    0      0        0    0         0    0           0       # parameter 3
# Pot_fishery: retention of males
# initial lower upper prior prior_1 prior_2 phase blocks block_fn link treatment walk walk_blocks walk_sd
  120     90    135   0     0       0       -1    0      0        0    0         0    0           0       # parameter 1
  0.5     0.1   10    0     0       0       -1    0      0        0    0         0    0           0       # parameter 2

# ==== Catchability ====
# analytic lambda emphasis mirror blocks link treatment walk walk_blocks walk_sd
  0        1      1        0      0      0    0         0    0           0       # series 1
  0        1      1        0      0      0    0         0    0           0       # series 2
# initial lower upper prior prior_1 prior_2 phase
  1       0.1   5     0     0       0       -1    # series 1
  2       0.1   20    0     0       0       1     # series 2

# ==== Additional CV ====
# mirror  blocks link  treatment walk    walk_blocks walk_sd
  0       0      0     0         0       0           0       # series 1
  0       0      0     0         0       0           0       # series 2
# initial lower  upper prior     prior_1 prior_2     phase
  1e-07   1e-09  1     0         0       0           -4      # series 1
  1e-07   1e-09  1     0         0       0           -4      # series 2

# ==== Fishing mortality ====
# mean_F female_F early_sd final_sd phase female_phase mean_low mean_high dev_low dev_high female_low female_high
  0.2    0        3        50       1     -1           -20      4         -10     10       -10        10          # Pot_fishery
  0.0001 0        3        50       1     -1           -20      4         -10     10       -10        10          # Groundfish_trawl
  0.0001 0        3        50       1     -1           -20      4         -10     10       -10        10          # Groundfish_fixed
  0      0        3        50       -1    -1           -20      4         -10     10       -10        10          # Trawl_survey
  0      0        3        50       -1    -1           -20      4         -10     10       -10        10          # Pot_survey

# ==== Size compositions: a column for each series ====
1 1 1      # 0 none, 1 multinomial, 2 robust, 5 dirichlet, 6 dirichlet multinomial, 7 deviance
0 0 0      # compress the tails
0 0 0      # share below which tails are compressed
1 2 3      # series of one number are spliced
2 2 1      # 1 of a catch, 2 of a survey; negative if not scaled by the sample size
1 1 1      # Lambda for effective sample size
1 1 1      # emphasis
0 0 0      # index series whose q applies
# initial lower upper prior prior_1 prior_2 phase
  1       0.1   5     0     0       0       -4    # sample size parameter of spliced series 1
  1       0.1   5     0     0       0       -4    # sample size parameter of spliced series 2
  1       0.1   5     0     0       0       -4    # sample size parameter of spliced series 3

# ==== Emphasis ====
0          # tags
1 1 1      # catch series
# F deviations
# mean female_mean squares female_squares
  1    0           0.0005  0              # Pot_fishery
  1    0           0.5     0              # Groundfish_trawl
  1    0           0.5     0              # Groundfish_fixed
  0    0           0       0              # Trawl_survey
  0    0           0       0              # Pot_survey
# Penalties
10000      # F deviations
0          # mean F
0          # unused
0          # unused
0          # unused
0          # smoothness of recruitment
0          # mean sex ratio
0          # smoothness of molting
0          # smoothness of selectivity by class
0          # smoothness of the initial numbers
1          # annual F deviations
0          # annual female F deviations
1          # deviation parameters

# ==== End ====
9999
