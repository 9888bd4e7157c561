"""Long-term assumptions in sentences, for both reports."""

from pynma.curves.learned_rule import PLATEAU_YEARS, LearnedRule
from pynma.curves.scenario import Scenario
from pynma.report.wording import duration

WHAT_THE_RULE_DOES = (
    "The learned extrapolation is a rule drawn from how hazards went on in published trials. Once "
    "the population's follow-up ends, the pooled hazard of its arms continues from its recent "
    "mean, with the trend of any longer trials in the analysis and then the trend of those "
    "published trials. Each treatment keeps its fitted effect while it has evidence, and by "
    "default most of the effect then wanes over a year, without reversing any two treatments."
)
WHERE_THE_RULE_IS_WEAK = (
    "The learned rule is known to be weak in three ways. Where survival levels off, as under "
    "immunotherapy, in blood cancers and after adjuvant treatment, it has been too pessimistic "
    "unless a plateau is allowed. It understates an effect that lasts. And it was tuned on "
    "M-splines of mostly metastatic cancer, with no test of immunotherapy past seven years."
)
WHAT_A_PLATEAU_IS = (
    "In a plateau, the hazard above the general population's halves every "
    f"{PLATEAU_YEARS * 0.693:.1f} years once follow-up ends. The data cannot say whether there is "
    "one, so its probability is an assumption."
)


def long_term_prose(scenario: Scenario, comparator: str, unit: str, with_cure: bool = True) -> str:
    """Only the assumptions that are in force."""
    rule, floor = scenario.learned, scenario.floor
    sentences = [
        "Beyond follow-up the curves follow the learned extrapolation, a rule drawn from "
        f"published trials{', with constants that the analyst set' * (rule != LearnedRule())}."
        if rule
        else "Beyond follow-up the curves are the fitted model's own extrapolation."
    ]
    if scenario.past_evidence != "model":
        fate = "is held constant" if scenario.past_evidence == "hold" else "becomes 1"
        sentences.append(f"Once its evidence ends, each hazard ratio against {comparator} {fate}.")
    if scenario.wane:
        start, end = (duration(time, unit) for time in scenario.wane)
        when = f"ends at {end}" if start == end else f"wanes to nothing between {start} and {end}"
        sentences.append(f"The effect against {comparator} {when}.")
    if floor:
        multiple = f"{floor.smr:g} times " * (floor.smr != 1)
        sentences.append(
            f"The hazard never falls below {multiple}the mortality of the general population (aged "
            f"{floor.age:g} at the start, {floor.male_share:.0%} men)."
        )
    if scenario.plateau:
        chance = (
            f"With a probability of {100 * scenario.plateau:g}% it"
            if scenario.plateau < 1
            else "It"
        )
        sentences.append(f"{chance} declines to that level after follow-up (a plateau).")
    if with_cure and scenario.cure_at is not None:
        sentences.append(
            f"All who reach {duration(scenario.cure_at, unit)} without the event are taken to be "
            "cured, and have that mortality from then on."
        )
    return " ".join(sentences)
