# Stan on the boarding school, with the priors of examples/papers. For each run it prints its seconds, and saves its draws.
suppressMessages(library(rstan))
rstan_options(boost_lib = "/usr/include")
arguments <- commandArgs(trailingOnly = TRUE)
counts <- read.csv(arguments[1])[[2]]
model <- stan_model(boost_lib = "/usr/include", model_code = "
functions {
  real[] rates(real t, real[] y, real[] p, real[] unused, int[] nor) {
    real infection = p[1] * y[1] * y[2] / 763;
    return {-infection, infection - p[2] * y[2], p[2] * y[2]};
  }
}
data { int n; real days[n]; int counts[n]; }
transformed data { real unused[0]; int nor[0]; }
parameters { real<lower=0> beta; real<lower=0> gamma; real<lower=0> overdispersion; }
model {
  real y[n, 3] = integrate_ode_rk45(rates, {762.0, 1.0, 0.0}, 0, days, {beta, gamma}, unused, nor);
  beta ~ normal(2, 1);
  gamma ~ normal(0.4, 0.5);
  overdispersion ~ exponential(5);
  counts ~ neg_binomial_2(y[, 2], 1 / overdispersion);
}")
start <- function() list(beta = 2, gamma = 0.5, overdispersion = 0.2)
data <- list(n = length(counts), days = seq_along(counts), counts = counts)
for (seed in seq_len(as.integer(arguments[3]))) {
  done <- sampling(model, data, init = start, chains = 4, iter = 2000, cores = 1, seed = seed, refresh = 0)
  cat("seconds", sum(get_elapsed_time(done)), "\n")
  write.csv(as.data.frame(done), file.path(arguments[2], paste0(seed, ".csv")), row.names = FALSE)
}
