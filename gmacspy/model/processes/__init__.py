"""The equations of the population: growth, selectivity, mortality and recruitment."""
