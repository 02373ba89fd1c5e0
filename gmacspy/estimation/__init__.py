"""From a model to its estimates: phases, scaling, L-BFGS-B, Newton steps and the Hessian."""
