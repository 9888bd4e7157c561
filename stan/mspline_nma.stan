// M-spline network meta-analysis of survival data (Phillippo, Sadek, Pedder and Welton).
//
// One program serves every model, because each is the same sum over design matrices that
// pynma/families/mspline/stan_data.py builds. benchmarks/patient_by_patient.stan is the paper's
// model as written, and docs/sampler.md leads from that to this. The words used here:
//   shape    a vector of spline coefficients, alpha
//   profile  a shape and a linear predictor, eta: the curve of an arm, or of a kind of patient
//   fixed    the parameters with priors of their own: intercepts, effects and cure logits
//   local    the steps of the baselines' random walks
//   shared   the steps of every other walk, the random effects and the class effects
//
// The sampler moves `raw_*`, which an exact change of variables makes close
// to independent standard normals. It alters the speed of sampling, never the posterior.
functions {
  // A sparse matrix times a vector, given the same number of entries for every row.
  vector sparse_product(matrix values, array[] int columns, vector x) {
    return rows_dot_product(values, to_matrix(x[columns], rows(values), cols(values)));
  }
}
data {
  int<lower=1> n_basis;
  int<lower=1> n_arms;
  int<lower=1> n_fixed;
  int<lower=1> n_scales;
  int<lower=0> n_local;
  int<lower=0> n_shared;

  // Priors, over append_row(fixed, scale).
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
  vector<lower=0>[n_scales] inverse_scale_limit; // 0 unless the prior is uniform

  // The change of variables.
  array[n_shared] int shared_scale;
  vector<lower=0>[n_shared] shared_information;
  vector[n_shared] shared_pull;
  array[n_local] int local_scale;
  vector<lower=0>[n_local] local_information;
  vector[n_local] local_pull;
  matrix[n_local, n_shared] local_pull_by_shared;
  vector[n_fixed] fixed_centre;
  matrix[n_fixed, n_fixed + n_shared + n_local + n_arms] fixed_map;
  array[n_arms] int arm_shape;
  matrix[n_arms, n_basis] arm_exposure;

  // Shapes.
  int<lower=1> n_baselines;
  int<lower=0> n_walks; // shared walks
  int<lower=1> n_shapes;
  matrix[n_baselines * n_basis, n_basis - 1] baseline_loading;
  array[n_baselines * n_basis * (n_basis - 1)] int baseline_loading_of;
  matrix[n_walks * n_basis, n_shared] walk_loading;
  matrix[n_shapes, n_basis] shape_prior_mean;
  array[n_shapes] int shape_baseline;
  matrix[n_shapes, n_walks] shape_design;

  // Linear predictors.
  int<lower=0, upper=1> has_random_effects;
  matrix[n_arms, n_fixed] arm_design;
  matrix[n_arms * has_random_effects, n_shared] arm_loading;
  int<lower=1> n_profiles;
  int<lower=0> n_beta;
  array[n_beta] int beta_of;
  array[n_profiles] int profile_arm;
  matrix[n_profiles, n_beta] profile_design;

  // Events and right-censored times of patients with one known curve: sufficient statistics.
  vector[n_profiles] profile_events;
  int<lower=0> n_exposures;
  array[n_exposures] int exposure_profile;
  array[n_exposures] int exposure_shape;
  matrix[n_exposures, n_basis] exposure; // the sum of I(time) - I(entry)
  int<lower=0> n_events;
  int<lower=1> order;
  vector[n_events] event_weight;
  matrix[n_events, order] event_basis; // the M-splines that are not zero at the event
  array[n_events * order] int event_basis_of;

  // Every other observation. Its likelihood is one term, or two for an interval. A term is a cell,
  // S * (survival_factor + h), or the mean of n_points cells over a covariate distribution.
  int<lower=0> n_forms;
  array[n_forms] int form_shape;
  matrix[n_forms, n_basis] form_i;
  matrix[n_forms, n_basis] form_m;
  int<lower=0> n_single;
  int<lower=0> n_mixed;
  int<lower=1> n_points;
  array[n_single + n_mixed * n_points] int cell_form;
  array[n_single + n_mixed * n_points] int cell_profile;
  vector[n_single + n_mixed * n_points] cell_survival_factor;
  int<lower=0> n_general;
  vector[n_general] general_weight;
  array[n_general] int first_term;
  array[n_general] int second_term; // one past the last term where there is none
  int<lower=0, upper=1> has_cure;
  matrix[n_arms * has_cure, n_fixed] cure_design;
  array[n_general * has_cure] int general_arm;
  vector[n_general * has_cure] cured_likelihood;

  // Published hazard ratios, whitened. Each of their arms has its log hazard averaged over times.
  int<lower=0> n_ratios;
  int<lower=0> n_ratio_arms;
  int<lower=1> n_ratio_times;
  vector[n_ratios] ratio_value;
  matrix[n_ratios, n_ratio_arms] ratio_map;
  array[n_ratio_arms * n_ratio_times] int ratio_profile;
  array[n_ratio_arms * n_ratio_times] int ratio_shape;
  matrix[n_ratio_arms * n_ratio_times, n_basis] ratio_i;
  matrix[n_ratio_arms * n_ratio_times, n_basis] ratio_m;
  vector[n_ratio_arms * n_ratio_times] ratio_background;
}
transformed data {
  vector[n_basis] ones = rep_vector(1, n_basis);
  vector[n_points] point_weights = rep_vector(1.0 / n_points, n_points);
}
parameters {
  vector[n_scales] raw_scale;
  vector[n_fixed] raw_fixed;
  vector[n_shared] raw_shared;
  vector[n_local] raw_local;
}
model {
  vector[n_scales] squeeze = 1 + exp(raw_scale) .* inverse_scale_limit;
  vector[n_scales] scale = exp(raw_scale) ./ squeeze;
  target += sum(raw_scale) - 2 * sum(log(squeeze));

  // Each step is its scale times a standard normal, z. Data with information i and pull p make z
  // normal with precision 1 + scale^2 * i and mean scale * p / precision; `raw` is what is left.
  vector[n_shared] shared;
  if (n_shared > 0) {
    vector[n_shared] s = scale[shared_scale];
    vector[n_shared] spread = inv_sqrt(1 + square(s) .* shared_information);
    vector[n_shared] z = spread .* (raw_shared + spread .* s .* shared_pull);
    target += sum(log(spread)) - 0.5 * dot_self(z);
    shared = s .* z;
  }
  vector[n_local] local;
  matrix[n_shapes, n_basis] log_weights = shape_prior_mean;
  if (n_local > 0) {
    vector[n_local] s = scale[local_scale];
    vector[n_local] spread = inv_sqrt(1 + square(s) .* local_information);
    vector[n_local] pull = local_pull;
    if (n_shared > 0) {
      pull += local_pull_by_shared * shared;
    }
    vector[n_local] z = spread .* (raw_local + spread .* s .* pull);
    target += sum(log(spread)) - 0.5 * dot_self(z);
    local = s .* z;
    log_weights += to_matrix(sparse_product(baseline_loading, baseline_loading_of, local),
                             n_baselines, n_basis)[shape_baseline];
    if (n_walks > 0) {
      log_weights += shape_design * to_matrix(walk_loading * shared, n_walks, n_basis);
    }
  }
  matrix[n_shapes, n_basis] weights = exp(log_weights);
  // Not diag_pre_multiply, whose cost in stanli grows with the square of the number of rows.
  matrix[n_shapes, n_basis] alpha = weights .* rep_matrix(inv(weights * ones), n_basis);

  // The intercepts and effects refer to the last knot, which most arms never reach, so
  // they move with each arm's expected events. The shift is free of them: its Jacobian is 1.
  vector[n_arms] log_exposure = log(rows_dot_product(arm_exposure, alpha[arm_shape]));
  vector[n_fixed] fixed = fixed_centre + fixed_map * append_row(append_row(raw_fixed, shared),
                                                                append_row(local, log_exposure));

  vector[n_fixed + n_scales] with_prior = append_row(fixed, scale);
  if (n_normal > 0) {
    with_prior[normal_of] ~ normal(normal_args[:, 1], normal_args[:, 2]);
  }
  if (n_student_t > 0) {
    with_prior[student_t_of] ~ student_t(student_t_args[:, 1], student_t_args[:, 2],
                                         student_t_args[:, 3]);
  }
  if (n_lognormal > 0) {
    with_prior[lognormal_of] ~ lognormal(lognormal_args[:, 1], lognormal_args[:, 2]);
  }
  if (n_gamma > 0) {
    with_prior[gamma_of] ~ gamma(gamma_args[:, 1], gamma_args[:, 2]);
  }

  vector[n_arms] arm_eta = arm_design * fixed;
  if (has_random_effects) {
    arm_eta += arm_loading * shared;
  }
  vector[n_profiles] eta = arm_eta[profile_arm];
  if (n_beta > 0) {
    eta += profile_design * fixed[beta_of];
  }
  vector[n_profiles] rate = exp(eta);

  if (n_exposures > 0) {
    target += -dot_product(rate[exposure_profile],
                           rows_dot_product(exposure, alpha[exposure_shape]));
  }
  if (n_events > 0) {
    target += dot_product(profile_events, eta);
    target += dot_product(event_weight,
                          log(sparse_product(event_basis, event_basis_of, to_vector(alpha))));
  }

  if (n_general > 0) {
    int n_cells = n_single + n_mixed * n_points;
    matrix[n_forms, n_basis] form_alpha = alpha[form_shape];
    vector[n_forms] minus_cumhaz = -rows_dot_product(form_i, form_alpha);
    vector[n_forms] hazard = rows_dot_product(form_m, form_alpha);
    vector[n_cells] cell_rate = rate[cell_profile];
    vector[n_cells] cell = exp(cell_rate .* minus_cumhaz[cell_form])
                           .* (cell_survival_factor + cell_rate .* hazard[cell_form]);
    vector[n_single + n_mixed + 1] term = rep_vector(0, n_single + n_mixed + 1);
    if (n_single > 0) {
      term[1 : n_single] = head(cell, n_single);
    }
    if (n_mixed > 0) {
      term[n_single + 1 : n_single + n_mixed]
        = to_matrix(tail(cell, n_mixed * n_points), n_mixed, n_points) * point_weights;
    }
    vector[n_general] likelihood = term[first_term] + term[second_term];
    if (has_cure) {
      vector[n_general] cured = inv_logit(cure_design * fixed)[general_arm];
      likelihood = cured .* cured_likelihood + (1 - cured) .* likelihood;
    }
    target += dot_product(general_weight, log(likelihood));
  }

  if (n_ratios > 0) {
    int n = n_ratio_arms * n_ratio_times;
    matrix[n, n_basis] weighted = alpha[ratio_shape];
    vector[n] hazard = rate[ratio_profile] .* rows_dot_product(ratio_m, weighted);
    if (has_cure) {
      vector[n] cure_logit = (cure_design * fixed)[profile_arm[ratio_profile]];
      hazard = hazard .* inv_logit(-cure_logit
                                   - rate[ratio_profile] .* rows_dot_product(ratio_i, weighted));
    }
    vector[n_ratio_arms] mean_log = to_matrix(log(hazard + ratio_background), n_ratio_arms,
                                              n_ratio_times)
                                    * rep_vector(1.0 / n_ratio_times, n_ratio_times);
    target += -0.5 * dot_self(ratio_value - ratio_map * mean_log);
  }
}
