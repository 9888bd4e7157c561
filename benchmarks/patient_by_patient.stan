// The paper's non-proportional model as the paper writes it: one likelihood term a patient and
// plain non-centred walks. It is the baseline of benchmarks/speed.py.
data {
  int n_patients;
  int n_events;
  int n_studies;
  int n_treatments;
  int n_arms;
  int n_basis;
  array[n_arms] int arm_study;
  array[n_arms] int arm_treatment;
  array[n_patients] int arm;
  array[n_events] int event; // the patients who had one
  matrix[n_patients, n_basis] ibasis;
  matrix[n_events, n_basis] mbasis;
  row_vector[n_basis] prior_mean;
  matrix[n_basis - 1, n_basis] walk; // from standard normal steps to a weighted walk
  matrix[n_treatments, n_treatments] correlation_factor;
}
parameters {
  vector[n_studies] mu;
  vector[n_treatments - 1] d;
  vector<lower=0>[n_studies] sigma;
  real<lower=0> sigma_gamma;
  matrix[n_studies, n_basis - 1] u;
  matrix[n_treatments, n_basis - 1] v;
}
transformed parameters {
  matrix[n_studies, n_basis] baseline = rep_matrix(prior_mean, n_studies)
                                        + diag_pre_multiply(sigma, u) * walk;
  matrix[n_treatments, n_basis] gamma = sigma_gamma * correlation_factor * v * walk;
}
model {
  matrix[n_arms, n_basis] weights = exp(baseline[arm_study] + gamma[arm_treatment]);
  matrix[n_arms, n_basis] alpha = diag_pre_multiply(inv(weights * rep_vector(1, n_basis)), weights);
  vector[n_patients] eta = (mu[arm_study] + append_row(0, d)[arm_treatment])[arm];
  target += -dot_product(exp(eta), rows_dot_product(ibasis, alpha[arm]));
  target += sum(eta[event] + log(rows_dot_product(mbasis, alpha[arm[event]])));
  mu ~ normal(0, 100);
  d ~ normal(0, 10);
  sigma ~ std_normal();
  sigma_gamma ~ std_normal();
  to_vector(u) ~ std_normal();
  to_vector(v) ~ std_normal();
}
