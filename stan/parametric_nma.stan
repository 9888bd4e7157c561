// Network meta-analysis with parametric curves, fractional polynomials or Royston-Parmar splines.
//
// docs/families.md has each family's formula. Time is in months. A curve has a linear predictor,
// eta, and a row of other parameters, `shape`; both are linear in `fixed` and the random effects.
// The likelihood is a weighted sum over points: a curve and a time.
//
// The sampler moves `raw_*`, which an exact change of variables makes close to independent standard
// normals (docs/sampler.md). It alters the speed of sampling, never the posterior.
functions {
  // 1 or 0, to choose between two formulas for a whole vector at once.
  vector positive(vector x) {
    return 0.5 + 0.5 * x ./ abs(x);
  }

  // log gamma_q(k, u), whose own gradient can take minutes far in the tail. There this uses
  // Legendre's continued fraction.
  vector log_upper_gamma(vector k, vector u) {
    vector[rows(u)] edge = k + 4 * sqrt(k) + 6;
    vector[rows(u)] far = positive(u - edge);
    vector[rows(u)] x = far .* u + (1 - far) .* edge;
    vector[rows(u)] a = x - k;
    vector[rows(u)] fraction = a + 17;
    for (i in 1 : 8) {
      fraction = a + (17 - 2 * i) - (9 - i) * (9 - i - k) ./ fraction;
    }
    return far .* (k .* log(x) - x - lgamma(k) - log(fraction))
           + (1 - far) .* log1m(gamma_p(k, (1 - far) .* u + far .* k));
  }

  // The generalised gamma's log survival at w = (log t - eta) / sigma.
  vector gengamma_log_survival(vector w, vector q) {
    // The incomplete gamma function's gradient fails as 1 / q^2 grows. Near q = 0, Temme's
    // expansion about the normal takes over. `near` is 1 there and 0 elsewhere.
    vector[rows(w)] near = positive(0.1 - abs(q));
    vector[rows(w)] small = near .* q;
    vector[rows(w)] y = small .* w;
    vector[rows(w)] last = 1.0 / 270 + y .* (1.0 / 2592 + y * (17.0 / 544320));
    vector[rows(w)] middle = 1.0 / 6 + y .* (1.0 / 36 + y .* last);
    vector[rows(w)] r = w .* (1 + y .* middle);
    vector[rows(w)] e = small .* r;
    vector[rows(w)] slope = 1.0 / 12 + e .* (-2.0 / 135 + e / 864);
    vector[rows(w)] series = -1.0 / 3 + e .* slope - square(small) .* (1.0 / 540 + e / 288);
    vector[rows(w)] expanded = 0.5 * erfc(r / sqrt2())
                               + exp(-0.5 * square(r)) / sqrt(2 * pi()) .* small .* series;

    vector[rows(w)] large = q - small + near;
    vector[rows(w)] k = inv_square(large);
    // A variable of its own: written into the call, stanli 0.24 gives it no gradient.
    vector[rows(w)] scaled = k .* exp((q - small) .* w);
    vector[rows(w)] log_upper = log_upper_gamma(k, scaled);
    vector[rows(w)] up = positive(large);
    vector[rows(w)] exact = up .* exp(log_upper) - (1 - up) .* expm1(log_upper);
    return log(near .* expanded + (1 - near) .* exact + 1e-300);
  }

  // Not for a fractional polynomial, whose survival is a sum over intervals.
  vector log_survival(int family, vector eta, matrix shape, vector t, matrix basis) {
    if (family == 1) { // exponential
      return -exp(eta) .* t;
    } else if (family == 2) { // Weibull
      return -exp(eta + exp(shape[ : , 1]) .* log(t));
    } else if (family == 3) { // Gompertz
      return -exp(eta) .* expm1(shape[ : , 1] .* t) ./ shape[ : , 1];
    } else if (family == 4) { // Weibull, accelerated
      return -exp(exp(shape[ : , 1]) .* (log(t) - eta));
    } else if (family == 5) { // log-normal
      return log(0.5 * erfc((log(t) - eta) .* exp(-shape[ : , 1]) / sqrt2()));
    } else if (family == 6) { // log-logistic
      return -log1p_exp(exp(shape[ : , 1]) .* (log(t) - eta));
    } else if (family == 7) { // gamma
      return log_upper_gamma(exp(shape[ : , 1]), t .* exp(-eta));
    } else if (family == 8) { // generalised gamma
      return gengamma_log_survival((log(t) - eta) .* exp(-shape[ : , 1]), shape[ : , 2]);
    } else { // Royston-Parmar
      return -exp(eta + rows_dot_product(basis, shape));
    }
  }

  vector log_event_density(int family, vector eta, matrix shape, vector t, matrix basis,
                           matrix slope) {
    if (family == 1) {
      return eta - exp(eta) .* t;
    } else if (family == 2) {
      vector[rows(t)] z = eta + exp(shape[ : , 1]) .* log(t);
      return shape[ : , 1] + z - exp(z) - log(t);
    } else if (family == 3) {
      return eta + shape[ : , 1] .* t + log_survival(family, eta, shape, t, basis);
    } else if (family == 4) {
      vector[rows(t)] z = exp(shape[ : , 1]) .* (log(t) - eta);
      return shape[ : , 1] + z - exp(z) - log(t);
    } else if (family == 5) {
      vector[rows(t)] z = (log(t) - eta) .* exp(-shape[ : , 1]);
      return -0.5 * square(z) - shape[ : , 1] - log(t * sqrt(2 * pi()));
    } else if (family == 6) {
      vector[rows(t)] z = exp(shape[ : , 1]) .* (log(t) - eta);
      return shape[ : , 1] + z - 2 * log1p_exp(z) - log(t);
    } else if (family == 7) {
      vector[rows(t)] k = exp(shape[ : , 1]);
      return k .* (log(t) - eta) - t .* exp(-eta) - lgamma(k) - log(t);
    } else if (family == 8) {
      vector[rows(t)] k = inv_square(shape[ : , 2]);
      vector[rows(t)] y = shape[ : , 2] .* (log(t) - eta) .* exp(-shape[ : , 1]);
      // Stirling's series at k + 6, stepped back to k. lgamma(k) itself would cancel near q = 0.
      vector[rows(t)] v = inv(k + 6);
      vector[rows(t)] series = v .* (1.0 / 12 - square(v) .* (1.0 / 360 - square(v) / 1260));
      vector[rows(t)] steps = 1 + 1 ./ k;
      for (i in 2 : 5) {
        steps = steps .* (1 + i ./ k);
      }
      vector[rows(t)] stirling = series + (k + 5.5) .* log1p(6 ./ k) - 6 - log(steps);
      return k .* (y - expm1(y)) - stirling - shape[ : , 1] - log(t * sqrt(2 * pi()));
    } else {
      vector[rows(t)] z = eta + rows_dot_product(basis, shape);
      return log(rows_dot_product(slope, shape)) + z - exp(z) - log(t);
    }
  }
}
data {
  int<lower=1, upper=10> family; // as above; 9 is Royston-Parmar and 10 a fractional polynomial
  int<lower=1> n_fixed;
  int<lower=0> n_random;
  int<lower=0> n_tau; // scales: of the random effects, and of the class effects
  array[n_random] int random_tau;
  int<lower=1> n_arms;
  int<lower=1> n_profiles;
  int<lower=1> n_shape; // the exponential has one, which it does not use

  // Priors, over append_row(prior_map * fixed, tau).
  matrix[n_fixed, n_fixed] prior_map;
  vector<lower=0>[n_tau] inverse_tau_limit;
  int<lower=0> n_normal;
  array[n_normal] int normal_of;
  matrix[n_normal, 2] normal_args;
  int<lower=0> n_student_t;
  array[n_student_t] int student_t_of;
  matrix[n_student_t, 3] student_t_args;
  int<lower=0> n_lognormal;
  array[n_lognormal] int lognormal_of;
  matrix[n_lognormal, 2] lognormal_args;
  int<lower=0> n_gamma;
  array[n_gamma] int gamma_of;
  matrix[n_gamma, 2] gamma_args;

  // The change of variables.
  vector[n_fixed] fixed_centre;
  matrix[n_fixed, n_fixed + n_random] fixed_map;
  vector[n_random] information;
  vector[n_random] pull;

  // From the parameters to the curves. A profile is an arm's patients with the same covariates.
  matrix[n_profiles, n_fixed + n_random] eta_design;
  matrix[n_arms * n_shape, n_fixed] shape_design;
  int<lower=0> n_own; // the baselines' shapes
  array[n_own] int own_of;
  vector[n_own] own_in_trial; // 0 in a baseline study
  int<lower=0> n_slopes; // Royston-Parmar's effects on the slope in log t, with the reference's 0
  matrix[n_slopes, n_fixed] slope_design;
  array[n_slopes > 0 ? n_arms : 0] int arm_slope; // one past the last in a baseline study
  int<lower=0, upper=1> has_cure;
  matrix[has_cure * n_arms, n_fixed] cure_design;

  // Points at which survival is needed. Each has a weight, which may be 0 or, at entry, negative.
  int<lower=0> n_points;
  array[n_points] int point_profile;
  array[n_points] int point_arm;
  vector[n_points] point_time;
  vector[n_points] point_weight;
  matrix[n_points, n_shape] point_basis;

  int<lower=0> n_events;
  array[n_events] int event_profile;
  array[n_events] int event_arm;
  vector[n_events] event_time;
  vector[n_events] event_weight;
  matrix[n_events, n_shape] event_basis;
  matrix[n_events, n_shape] event_slope;
  int<lower=0, upper=1> has_background;
  vector[n_events] event_background;
  array[has_background * n_events] int event_point;

  // Events between two points. The point after the last is time 0.
  int<lower=0> n_between;
  array[n_between] int between_first;
  array[n_between] int between_second;
  vector[n_between] between_background; // its log survival from the first to the second
  vector[n_between] between_weight;

  // Published hazard ratios, whitened. Each of their arms has its log hazard averaged over times,
  // which are among both the points and the events, with no weight.
  int<lower=0> n_ratios;
  int<lower=0> n_ratio_arms;
  int<lower=1> n_ratio_times;
  vector[n_ratios] ratio_value;
  matrix[n_ratios, n_ratio_arms] ratio_map;
  array[n_ratio_arms * n_ratio_times] int ratio_point;
  array[n_ratio_arms * n_ratio_times] int ratio_event;

  // A fractional polynomial's cells: each interval of each arm, arm after arm.
  int<lower=0> n_cells;
  array[n_cells] int cell_arm;
  array[n_cells] int cell_profile; // any one of its arm's
  array[n_cells] int cell_first; // of its arm
  vector[n_cells] cell_start;
  vector[n_cells] cell_width;
  matrix[n_cells, n_shape] cell_basis;
  array[n_cells > 0 ? n_points : 0] int point_cell;
  array[n_cells > 0 ? n_events : 0] int event_cell;
}
parameters {
  vector[n_tau] raw_tau;
  vector[n_fixed] raw_fixed;
  vector[n_random] raw_random;
}
model {
  vector[n_tau] tau;
  vector[n_random] random;
  if (n_tau > 0) {
    tau = exp(raw_tau) ./ (1 + exp(raw_tau) .* inverse_tau_limit);
    vector[n_random] s = tau[random_tau];
    vector[n_random] spread = inv_sqrt(1 + square(s) .* information);
    vector[n_random] z = spread .* (raw_random + s .* spread .* pull);
    target += 2 * sum(log(tau)) - sum(raw_tau) + sum(log(spread)) - 0.5 * dot_self(z);
    random = s .* z;
  }
  vector[n_fixed] fixed = fixed_centre + fixed_map * append_row(raw_fixed, random);

  // Royston-Parmar's parameters are the logs of the least slopes that any treatment has, so every
  // hazard is positive. Away from 0, the sampler moves the reference's slopes themselves.
  vector[n_slopes] added;
  if (family == 9) {
    real least = 0;
    if (n_slopes > 0) {
      added = slope_design * fixed;
      least = -log_sum_exp(-100 * added) / 100;
      added -= least;
    }
    vector[n_own] tenfold = 10 * (fixed[own_of] + least * own_in_trial);
    fixed[own_of] = log(log1p_exp(tenfold) / 10);
    target += -sum(log1p_exp(-tenfold)) - sum(fixed[own_of]);
  }

  vector[n_fixed + n_tau] with_prior = append_row(prior_map * fixed, tau);
  if (n_normal > 0) {
    with_prior[normal_of] ~ normal(normal_args[ : , 1], normal_args[ : , 2]);
  }
  if (n_student_t > 0) {
    with_prior[student_t_of] ~ student_t(student_t_args[ : , 1], student_t_args[ : , 2],
                                         student_t_args[ : , 3]);
  }
  if (n_lognormal > 0) {
    with_prior[lognormal_of] ~ lognormal(lognormal_args[ : , 1], lognormal_args[ : , 2]);
  }
  if (n_gamma > 0) {
    with_prior[gamma_of] ~ gamma(gamma_args[ : , 1], gamma_args[ : , 2]);
  }

  vector[n_profiles] eta = eta_design * append_row(fixed, random);
  matrix[n_arms, n_shape] shape = to_matrix(shape_design * fixed, n_arms, n_shape);
  if (family == 9) {
    shape = exp(shape);
    if (n_slopes > 0) {
      shape += rep_matrix(append_row(added, 0)[arm_slope], n_shape);
    }
  }

  vector[n_points] log_alive;
  vector[n_events] log_density;
  if (n_cells > 0) {
    // With its eta, each rate is a real hazard, so one running sum over all arms loses no digits.
    vector[n_cells] level = eta[cell_profile];
    vector[n_cells] log_rate = level + rows_dot_product(cell_basis, shape[cell_arm]);
    vector[n_cells] rate = exp(log_rate);
    vector[n_cells] before = cumulative_sum(rate .* cell_width) - rate .* cell_width;
    vector[n_cells] at_zero = before - before[cell_first] - rate .* cell_start;
    if (n_points > 0) {
      log_alive = -exp(eta[point_profile] - level[point_cell])
                  .* (at_zero[point_cell] + rate[point_cell] .* point_time);
    }
    if (n_events > 0) {
      vector[n_events] own = eta[event_profile] - level[event_cell];
      log_density = own + log_rate[event_cell]
                    - exp(own) .* (at_zero[event_cell] + rate[event_cell] .* event_time);
    }
  } else {
    if (n_points > 0) {
      log_alive = log_survival(family, eta[point_profile], shape[point_arm], point_time, point_basis);
    }
    if (n_events > 0) {
      log_density = log_event_density(family, eta[event_profile], shape[event_arm], event_time,
                                      event_basis, event_slope);
    }
  }
  if (has_cure) {
    vector[n_arms] cured = inv_logit(cure_design * fixed);
    if (n_points > 0) {
      log_alive = log(cured[point_arm] + (1 - cured[point_arm]) .* exp(log_alive));
    }
    if (n_events > 0) {
      log_density += log1m(cured)[event_arm];
    }
  }
  if (n_points > 0) {
    target += dot_product(point_weight, log_alive);
  }
  if (n_events > 0) {
    if (has_background) {
      log_density = log(exp(log_density) + event_background .* exp(log_alive[event_point]));
    }
    target += dot_product(event_weight, log_density);
  }
  if (n_ratios > 0) {
    vector[n_ratio_arms] mean_log = to_matrix(log_density[ratio_event] - log_alive[ratio_point],
                                              n_ratio_arms, n_ratio_times)
                                    * rep_vector(1.0 / n_ratio_times, n_ratio_times);
    target += -0.5 * dot_self(ratio_value - ratio_map * mean_log);
  }
  if (n_between > 0) {
    vector[n_between] first = append_row(log_alive, 0)[between_first];
    target += dot_product(between_weight,
                          first + log1m_exp(log_alive[between_second] + between_background - first));
  }
}
