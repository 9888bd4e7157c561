// Network meta-analysis of published log hazard ratios alone, which are constant.
//
// The data are whitened, and turned so that the random effects are independent too. Those can then
// be integrated out: a value is normal with variance 1 + tau^2 * heterogeneity. Python draws them
// afterwards. The sampler moves `raw_fixed`, whose posterior is close to standard normal.
data {
  int<lower=1> n_ratios;
  int<lower=0> n_fixed;
  int<lower=0> n_members; // of exchangeable classes
  int<lower=0> n_scales;
  int<lower=0, upper=1> has_tau; // which is then the first scale
  vector[n_ratios] value;
  vector<lower=0>[n_ratios] heterogeneity;
  matrix[n_ratios, n_fixed + n_members] design;

  // Priors, over append_row(fixed, scale).
  vector<lower=0>[n_scales] inverse_scale_limit;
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

  // The change of variables of docs/sampler.md, with the class effects as the only steps.
  vector[n_fixed] fixed_centre;
  matrix[n_fixed, n_fixed + n_members] fixed_map;
  vector<lower=0>[n_fixed] growth; // of each variance, with tau^2
  vector[n_members] information;
  vector[n_members] pull;
}
parameters {
  vector[n_scales] raw_scale;
  vector[n_fixed] raw_fixed;
  vector[n_members] raw_members;
}
model {
  vector[n_scales] scale;
  if (n_scales > 0) {
    scale = exp(raw_scale) ./ (1 + exp(raw_scale) .* inverse_scale_limit);
    target += 2 * sum(log(scale)) - sum(raw_scale);
  }
  vector[n_members] members;
  if (n_members > 0) {
    vector[n_members] spread = inv_sqrt(1 + square(scale[n_scales]) * information);
    vector[n_members] z = spread .* (raw_members + scale[n_scales] * spread .* pull);
    target += sum(log(spread)) - 0.5 * dot_self(z);
    members = scale[n_scales] * z;
  }
  vector[n_fixed] widened = raw_fixed;
  if (has_tau) {
    vector[n_fixed] width = sqrt(1 + square(scale[1]) * growth);
    target += sum(log(width));
    widened = width .* raw_fixed;
  }
  vector[n_fixed] fixed = fixed_centre + fixed_map * append_row(widened, members);

  vector[n_fixed + n_scales] with_prior = append_row(fixed, scale);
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

  vector[n_ratios] expected = design * append_row(fixed, members);
  if (has_tau) {
    value ~ normal(expected, sqrt(1 + square(scale[1]) * heterogeneity));
  } else {
    value ~ normal(expected, 1);
  }
}
