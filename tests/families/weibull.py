"""A second family, made from the public seams alone: Weibull proportional hazards."""

from dataclasses import dataclass

import numpy as np

from pynma.curves.hazards import ClosedFormHazards
from pynma.effects.blocks import Blocks, Draws
from pynma.families.model import Description, Model, Passage
from pynma.sampling.nuts import Program, run_chains

STAN = """
data {
  int N; int P; int J;
  matrix[N, P] x; array[N] int study; vector[N] log_time; vector[N] event;
}
parameters { vector[P] fixed; vector[J] log_shape; }
model {
  vector[N] log_cumhaz = x * fixed + exp(log_shape[study]) .* log_time;
  fixed ~ normal(0, 10);
  log_shape ~ normal(0, 10);
  target += sum(event .* (log_cumhaz + log_shape[study]) - exp(log_cumhaz));
}
"""


@dataclass(frozen=True, eq=False)
class WeibullHazards(ClosedFormHazards):
    """H(t) = exp(θ₁) t^exp(θ₂)."""

    parameters = ("log rate", "log shape")
    direction = np.array([1.0, 0.0])
    breaks = np.array([0.0, 30.0])
    cumhaz_formula = "EXP({0})*{t}^EXP({1})"
    hazard_formula = "EXP({0}+{1})*{t}^(EXP({1})-1)"

    def uncured_cumhaz(self, times):
        rate, shape = np.exp(self.theta[..., :1]), np.exp(self.theta[..., 1:])
        return rate * times**shape

    def uncured_hazard(self, times):
        rate, shape = np.exp(self.theta[..., :1]), np.exp(self.theta[..., 1:])
        with np.errstate(divide="ignore"):
            return rate * shape * times ** (shape - 1)


@dataclass(frozen=True, eq=False)
class WeibullModel(Model):
    """For right-censored patients, with fixed effects."""

    @property
    def parameters(self):
        return Blocks({**self.fixed.labels, "log_shape": self.studies})

    def sample(self, observations, sampler, progress):
        patients = self.network.patients
        by_arm = self.fixed.matrix(self.arm_columns)
        data = {
            "N": len(patients),
            "P": len(self.fixed),
            "J": len(self.studies),
            "x": by_arm[self.arm_of(patients)],
            "study": self.baseline_of(patients) + 1,
            "log_time": np.log(patients["time"].to_numpy()),
            "event": patients["status"].to_numpy(float),
        }
        centre = {"fixed": np.zeros(data["P"]), "log_shape": np.zeros(data["J"])}

        def decode(values):
            unmoved = np.zeros((len(values), len(self.arms)))
            return Draws(self.parameters.split(values) | {"arm_effects": unmoved})

        program = Program(STAN, data, centre, dict.fromkeys(centre, 0.5), decode, self.named)
        return run_chains(program, sampler, progress)

    def shapes(self, draws, study, baseline, shape_design):
        return draws["log_shape"][:, baseline, None]

    def hazards(self, study, shapes, eta):
        return WeibullHazards(np.concatenate([eta[..., None], shapes], axis=-1))

    def describe(self):
        return Description(
            name="Weibull",
            treatment_effects="Proportional hazards",
            curve="Weibull",
            d_is="the log hazard ratio{scope} {against}.",
            source="a Weibull network meta-analysis",
            hazard=[Passage("S_{jk}(t) = exp{ −exp(η_{jk}) t^{ν} }", "equation")],
            shape=[Passage("Each study has its own shape ν.")],
            priors={"mu": "μ, a study's log rate", "log_shape": "log ν"},
            tail="The model's {hazard} is a power of time at all times.",
        )
