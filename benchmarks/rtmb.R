# Time one value and gradient of NOAA's RTMB port of GMACS. Run it in a clone of noaa-afsc/GMACS-R.
# Its last line has the milliseconds of CPU time that one takes, in each of 30 runs of 20.
source("R/read_gmacs_bbrkc.R")
source("R/gmacs_rtmb_nll.R")
model <- make_gmacs_rtmb_object(read_bbrkc_inputs("examples/BBRKC"))
model$env$tracemgc <- FALSE

# gr() sweeps forward as well as back, so it alone is the cost of both.
seconds <- replicate(30, {
  start <- proc.time()
  for (call in 1:20) model$gr(model$par + 1e-6 * call)
  sum((proc.time() - start)[1:2])
})
cat("\n", 1000 * seconds / 20, "\n")
