# Eastern Aleutian Islands golden king crab, model 21.1e2 (2022): controls
#
# Columns of a parameter row:
#   prior, p1, p2  0 uniform between the bounds (p1 and p2 are ignored),
#                  1 normal, 2 lognormal, 3 beta, 4 gamma
#   phase          phase in which estimation starts; negative fixes the value
#   block          block group over which the value changes (0 none)
#   block_fn       0 a block has its own value, 1 an exponential offset
#   env_*, walk*   covariate link and random walk (none in this model)

# --- Time blocks and covariates ---------------------------------------
1          # block groups
1          # blocks in group 1
2005 2021  # group 1, block 1: the rationalized fishery
0          # environmental treatments

# --- General ----------------------------------------------------------
1960  # first year of recruitment deviations
2021  # last year of recruitment deviations
0     # terminal molt (0 no, 1 yes)
1     # phase of recruitment deviations
-2    # phase of the recruit sex ratio
0.5   # initial recruit sex ratio
0     # initial state (0 unfished equilibrium)
1     # reference size class of a free initial state (unused)
1     # weight of males in mature biomass
0     # stock-recruit relationship (0 none)
1     # average the sex ratio for reference points (0 no, 1 yes)
200   # years simulated to reach an equilibrium
5     # phase of random walk deviations (unused)
1940  # recruitment bias correction: ramp up starts
1950  # recruitment bias correction: first full year
2050  # recruitment bias correction: last full year
2051  # recruitment bias correction: ramp down ends
0     # form of the recruit size distribution (0 standard)
0     # second sex shares the growth of the first (0 no, 1 yes)

# --- Recruitment ------------------------------------------------------
#       initial    lower   upper  prior      p1     p2  phase  block  block_fn  env_link  env_var  walk  walk_block  walk_sd
    7.795733473  -10.0     20.0       0  -10.0   20.0       1      0         0         0        0     0           0      0.3  # log R0
   12.0          -10.0     20.0       0  -10.0   20.0      -3      0         0         0        0     0           0      0.3  # log initial recruitment
    8.0          -10.0     20.0       0  -10.0   20.0      -1      0         0         0        0     0           0      0.3  # log mean recruitment
  110.0          103.0    165.0       1   72.5    7.25     -2      0         0         0        0     0           0      0.3  # recruit size, mean
    1.613057863    0.001   20.0       0    0.1    5.0       3      0         0         0        0     0           0      0.3  # recruit size, scale
   -0.693147181  -10.0      0.75      0  -10.0    0.75     -1      0         0         0        0     0           0      0.3  # log sigma R
    0.73           0.2      1.0       3    3.0    2.0      -2      0         0         0        0     0           0      0.3  # steepness
    0.001          0.0      1.0       3    1.01   1.01     -3      0         0         0        0     0           0      0.3  # autocorrelation

# --- Weight, maturity and legal size ----------------------------------
2  # weight is given as: 1 allometry, 2 a vector by sex

# Columns are headed by the midpoint of the size class (mm).
#         103         108         113         118         123         128         133         138         143        148         153         158         163         168         173         178         183
  0.581515707 0.679328169 0.788032347 0.908278308 1.040724257 1.186036294 1.344888179 1.517961114 1.705943543 1.90953096 2.129425732 2.366336933 2.620980182 2.894077494 3.186357141 3.498553516 3.993657581  # weight (kg)
  0           0           0           1           1           1           1           1           1           1          1           1           1           1           1           1           1            # share mature
  0           0           0           0           0           0           0           1           1           1          1           1           1           1           1           1           1            # share legal

# --- Growth and molting -----------------------------------------------
5  # size classes that receive recruits
0  # functional maturity (0 no, 1 yes)

# matrix  increment  block
       8          1      0  # normal increments, mean linear in size

# molt  block
     2      0  # molt probability is a declining logistic

#       initial  lower  upper  prior   p1     p2  phase  block  block_fn  env_link  env_var  walk  walk_block  walk_sd
   25.301231724  10.0    50.0      0  0.0   20.0      7      0         0         0        0     0           0      0.3  # increment, intercept
    0.090658479  -0.4    20.0      0  0.0   10.0      7      0         0         0        0     0           0      0.3  # increment, decline with size
    3.679993156   0.01    5.0      0  0.0    3.0      7      0         0         0        0     0           0      0.3  # increment, scale
  141.383256037  65.0   165.0      0  0.0  999.0      7      0         0         0        0     0           0      0.3  # molt probability, size at 50%
    0.089295406  -0.1     2.0      0  0.0    2.0      7      0         0         0        0     0           0      0.3  # molt probability, cv

# --- Natural mortality ------------------------------------------------
# relative  type  knots  size_breaks  mirror  block  block_fn  env_link  env_var  walk  walk_block  walk_sd  walk_mirror
         0     0      0            0       0      0         0         0        0     0           0      0.3            0  # males

# initial  lower  upper  prior    p1    p2  phase
     0.22   0.01    1.0      2  0.18  0.04     -3  # M (per year)

# --- Selectivity and retention ----------------------------------------
# type: 2 logistic, 5 zero at all sizes, 6 one at all sizes

# Selectivity
# pot  bycatch
    0        0  # differs by sex (0 no, 1 yes)
    2        6  # type
    0        0  # fleet it is nested in (0 none)
    0        0  # extra parameters
    1        1  # scaled to a maximum of 1 (0 no, 1 yes)
    0        0  # size class scaled to 1 otherwise

# Retention
# pot  bycatch
    0        0  # differs by sex (0 no, 1 yes)
    2        5  # type
    1        0  # crab are retained (0 no, 1 yes)
    0        0  # extra parameters
    0        0  # maximum is estimated (0 no, 1 yes)

# Pot selectivity, 1960-2004
#       initial   lower  upper  prior     p1     p2  phase  block  block_fn  env_link  env_var  walk  walk_block  walk_sd
  121.527984805  105.0   180.0      0  100.0  190.0      3      1         0         0        0     0           0      0.3  # size at 50%
   23.524122652    0.01   40.0      0    0.1   50.0      3      1         0         0        0     0           0      0.3  # width

# Pot selectivity, 2005-2021
#       initial   lower  upper  prior     p1     p2  phase  relative
  136.297570666  105.0   180.0      0  100.0  190.0      3         0  # size at 50%
    8.232679011    0.01   20.0      0    0.1   50.0      3         0  # width

# Pot retention
#       initial     lower  upper  prior     p1     p2  phase  block  block_fn  env_link  env_var  walk  walk_block  walk_sd
  136.462513750  105.0     180.0      0  100.0  190.0      3      0         0         0        0     0           0      0.3  # size at 50%
    2.197791627    0.0001   20.0      0    0.1   50.0      3      0         0         0        0     0           0      0.3  # width

# --- Catchability -----------------------------------------------------
# analytic  lambda  emphasis  mirror  block  env_link  env_var  walk  walk_block  walk_sd
         0       1         1       0      0         0        0     0           0      0.3  # observer CPUE, 1995-2004
         0       1         1       0      0         0        0     0           0      0.3  # observer CPUE, 2005-2021
         0       1         1       0      0         0        0     0           0      0.3  # fish ticket CPUE

#     initial      lower  upper  prior   p1   p2  phase
  0.000624232  0.0000001   0.01      0  0.0  1.0      1  # observer CPUE, 1995-2004
  0.000528304  0.0000001   0.01      0  0.0  1.0      1  # observer CPUE, 2005-2021
  0.000439948  0.0000001   0.01      0  0.0  1.0      1  # fish ticket CPUE

# --- Additional CV of the indices -------------------------------------
# mirror  block  env_link  env_var  walk  walk_block  walk_sd
       0      0         0        0     0           0      0.3  # observer CPUE, 1995-2004
       0      0         0        0     0           0      0.3  # observer CPUE, 2005-2021
       0      0         0        0     0           0      0.3  # fish ticket CPUE

#     initial      lower  upper  prior   p1   p2  phase
  0.000194204  0.0000001    0.5      0  0.5  100      6  # observer CPUE, 1995-2004
  0.000125488  0.0000001    0.5      0  0.5  100      6  # observer CPUE, 2005-2021
  0.000244461  0.0000001    0.5      0  0.5  100      6  # fish ticket CPUE

# --- Fishing mortality ------------------------------------------------
# sd_early, sd_last: of the penalty on mean F, before and in the last phase
# Bounds (_lo, _hi) are on the log scale; fem marks the female offset.
#      mean_F  fem  sd_early  sd_last  phase  fem_phase  mean_lo  mean_hi  dev_lo  dev_hi  fem_lo  fem_hi
  0.362835284  0.0       3.0     15.0      2         -1      -12        4     -10      10     -10      10  # pot fishery
  0.000220033  0.0       4.0     15.0      2         -1      -12        4     -10      10     -10      10  # groundfish bycatch

# --- Size compositions ------------------------------------------------
#        retained             total
  1                1                 # likelihood (1 multinomial)
  0                0                 # tail compression (0 no)
  0                0                 # tail compression threshold
  1                2                 # group (series in one group are joined)
  1                1                 # predicted as: 1 catch, 2 survey
  0.7439549140625  0.52412323046875  # multiplier on the input sample size
  1                1                 # emphasis
  0                0                 # index whose catchability applies (0 none)

# Effective sample size multipliers
# initial  lower  upper  prior  p1   p2  phase
        1    0.1      5      0   0  999     -4  # retained
        1    0.1      5      0   0  999     -4  # total

# --- Emphasis ---------------------------------------------------------
1      # tag recaptures
4 2 1  # catch: retained, total, bycatch

# F deviations: weights on their mean and on their squares
# mean_male  mean_female  squares_male  squares_female
          0            0         0.001               0  # pot fishery
          0            0         0.001               0  # groundfish bycatch

# Penalties
0  # 1  mean of the F deviations
0  # 2  mean F
0  # 3  unused
0  # 4  unused
0  # 5  unused
0  # 6  smoothness of recruitment
0  # 7  recruit sex ratio
0  # 8  smoothness of molt probability
0  # 9  smoothness of selectivity
0  # 10 smoothness of initial numbers
1  # 11 squared F deviations, males
0  # 12 squared F deviations, females
0  # 13 random walk deviations

9999  # end of file
