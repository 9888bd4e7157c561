"""The works that a report can cite. Each is listed only if the words of its key are in the text."""

from pynma.report.content import Document, Paragraph, Picture, TextTable

_WORKS = {
    "Büyükkaramikli et al. 2019": (
        "Büyükkaramikli NC, Rutten-van Mölken MPMH, Severens JL, Al M (2019). TECH-VER: a "
        "verification checklist to reduce errors in models and improve their credibility. "
        "PharmacoEconomics 37, 1391–1408.",
        "10.1007/s40273-019-00844-y",
    ),
    "Carpenter et al. 2017": (
        "Carpenter B, Gelman A, Hoffman MD, et al. (2017). Stan: a probabilistic programming "
        "language. Journal of Statistical Software 76(1).",
        "10.18637/jss.v076.i01",
    ),
    "Cox 1972": (
        "Cox DR (1972). Regression models and life-tables. Journal of the Royal Statistical "
        "Society, Series B 34(2), 187–202.",
        "10.1111/j.2517-6161.1972.tb00899.x",
    ),
    "Dias et al. 2010": (
        "Dias S, Welton NJ, Caldwell DM, Ades AE (2010). Checking consistency in mixed treatment "
        "comparison meta-analysis. Statistics in Medicine 29(7–8), 932–944.",
        "10.1002/sim.3767",
    ),
    "Dias et al. 2013": (
        "Dias S, Welton NJ, Sutton AJ, Caldwell DM, Lu G, Ades AE (2013). Evidence synthesis for "
        "decision making 4: inconsistency in networks of evidence based on randomized controlled "
        "trials. Medical Decision Making 33(5), 641–656.",
        "10.1177/0272989X12455847",
    ),
    "Dias, Sutton et al. 2013": (
        "Dias S, Sutton AJ, Ades AE, Welton NJ (2013). Evidence synthesis for decision making 2: a "
        "generalized linear modeling framework for pairwise and network meta-analysis of "
        "randomized controlled trials. Medical Decision Making 33(5), 607–617.",
        "10.1177/0272989X12458724",
    ),
    "Efron 1977": (
        "Efron B (1977). The efficiency of Cox's likelihood function for censored data. Journal of "
        "the American Statistical Association 72(359), 557–565.",
        "10.1080/01621459.1977.10480613",
    ),
    "Fenwick et al. 2001": (
        "Fenwick E, Claxton K, Sculpher M (2001). Representing uncertainty: the role of "
        "cost-effectiveness acceptability curves. Health Economics 10(8), 779–787.",
        "10.1002/hec.635",
    ),
    "Freeman and Carpenter 2017": (
        "Freeman SC, Carpenter JR (2017). Bayesian one-step IPD network meta-analysis of "
        "time-to-event data using Royston-Parmar models. Research Synthesis Methods 8(4), 451–464.",
        "10.1002/jrsm.1253",
    ),
    "Grambsch and Therneau (1994)": (
        "Grambsch PM, Therneau TM (1994). Proportional hazards tests and diagnostics based on "
        "weighted residuals. Biometrika 81(3), 515–526.",
        "10.1093/biomet/81.3.515",
    ),
    "Hartung and Knapp (2001)": (
        "Hartung J, Knapp G (2001). On tests of the overall treatment effect in meta-analysis with "
        "normally distributed responses. Statistics in Medicine 20(12), 1771–1782.",
        "10.1002/sim.791",
    ),
    "Higgins and Thompson (2002)": (
        "Higgins JPT, Thompson SG (2002). Quantifying heterogeneity in a meta-analysis. Statistics "
        "in Medicine 21(11), 1539–1558.",
        "10.1002/sim.1186",
    ),
    "Hoffman and Gelman 2014": (
        "Hoffman MD, Gelman A (2014). The No-U-Turn sampler: adaptively setting path lengths in "
        "Hamiltonian Monte Carlo. Journal of Machine Learning Research 15, 1593–1623.",
        "",
    ),
    "Hutton et al. 2015": (
        "Hutton B, Salanti G, Caldwell DM, et al. (2015). The PRISMA extension statement for "
        "reporting of systematic reviews incorporating network meta-analyses of health care "
        "interventions: checklist and explanations. Annals of Internal Medicine 162(11), 777–784.",
        "10.7326/M14-2385",
    ),
    "Jackson 2023": (
        "Jackson CH (2023). survextrap: a package for flexible and transparent survival "
        "extrapolation. BMC Medical Research Methodology 23, 282.",
        "10.1186/s12874-023-02094-1",
    ),
    "Jansen 2011": (
        "Jansen JP (2011). Network meta-analysis of survival data with fractional polynomials. BMC "
        "Medical Research Methodology 11, 61.",
        "10.1186/1471-2288-11-61",
    ),
    "Kaplan and Meier 1958": (
        "Kaplan EL, Meier P (1958). Nonparametric estimation from incomplete observations. Journal "
        "of the American Statistical Association 53(282), 457–481.",
        "10.1080/01621459.1958.10501452",
    ),
    "Latimer 2011": (
        "Latimer N (2011). NICE DSU Technical Support Document 14: Survival analysis for economic "
        "evaluations alongside clinical trials.",
        "",
    ),
    "Lu and Ades 2004": (
        "Lu G, Ades AE (2004). Combination of direct and indirect evidence in mixed treatment "
        "comparisons. Statistics in Medicine 23(20), 3105–3124.",
        "10.1002/sim.1875",
    ),
    "Ouwens et al. 2010": (
        "Ouwens MJNM, Philips Z, Jansen JP (2010). Network meta-analysis of parametric survival "
        "curves. Research Synthesis Methods 1(3–4), 258–271.",
        "10.1002/jrsm.25",
    ),
    "Paule and Mandel (1982)": (
        "Paule RC, Mandel J (1982). Consensus values and weighting factors. Journal of Research of "
        "the National Bureau of Standards 87(5), 377–385.",
        "10.6028/jres.087.022",
    ),
    "Phillippo et al. 2020": (
        "Phillippo DM, Dias S, Ades AE, et al. (2020). Multilevel network meta-regression for "
        "population-adjusted treatment comparisons. Journal of the Royal Statistical Society, "
        "Series A 183(3), 1189–1210.",
        "10.1111/rssa.12579",
    ),
    "Phillippo et al. (2025)": (
        "Phillippo DM, Sadek A, Pedder H, Welton NJ (2025). Network meta-analysis of survival "
        "outcomes with non-proportional hazards using flexible M-splines. arXiv:2509.10383.",
        "",
    ),
    "Ramsay 1988": (
        "Ramsay JO (1988). Monotone regression splines in action. Statistical Science 3(4), "
        "425–441.",
        "10.1214/ss/1177012761",
    ),
    "Royston and Parmar 2002": (
        "Royston P, Parmar MKB (2002). Flexible parametric proportional-hazards and "
        "proportional-odds models for censored survival data, with application to prognostic "
        "modelling and estimation of treatment effects. Statistics in Medicine 21(15), 2175–2197.",
        "10.1002/sim.1203",
    ),
    "Royston and Parmar 2013": (
        "Royston P, Parmar MKB (2013). Restricted mean survival time: an alternative to the hazard "
        "ratio for the design and analysis of randomized trials with a time-to-event outcome. BMC "
        "Medical Research Methodology 13, 152.",
        "10.1186/1471-2288-13-152",
    ),
    "Rutherford et al. 2020": (
        "Rutherford MJ, Lambert PC, Sweeting MJ, et al. (2020). NICE DSU Technical Support "
        "Document 21: Flexible methods for survival analysis.",
        "",
    ),
    "Salanti et al. 2011": (
        "Salanti G, Ades AE, Ioannidis JPA (2011). Graphical methods and numerical summaries for "
        "presenting results from multiple-treatment meta-analysis: an overview and tutorial. "
        "Journal of Clinical Epidemiology 64(2), 163–171.",
        "10.1016/j.jclinepi.2010.03.016",
    ),
    "Schoenfeld 1982": (
        "Schoenfeld D (1982). Partial residuals for the proportional hazards regression model. "
        "Biometrika 69(1), 239–241.",
        "10.1093/biomet/69.1.239",
    ),
    "Signorovitch et al. 2010": (
        "Signorovitch JE, Wu EQ, Yu AP, et al. (2010). Comparative effectiveness without "
        "head-to-head trials: a method for matching-adjusted indirect comparisons applied to "
        "psoriasis treatment with adalimumab or etanercept. PharmacoEconomics 28(10), 935–945.",
        "10.2165/11538370-000000000-00000",
    ),
    "VanderWeele and Ding 2017": (
        "VanderWeele TJ, Ding P (2017). Sensitivity analysis in observational research: "
        "introducing the E-value. Annals of Internal Medicine 167(4), 268–274.",
        "10.7326/M16-2607",
    ),
    "Spiegelhalter et al. (2002)": (
        "Spiegelhalter DJ, Best NG, Carlin BP, van der Linde A (2002). Bayesian measures of model "
        "complexity and fit. Journal of the Royal Statistical Society, Series B 64(4), 583–639.",
        "10.1111/1467-9868.00353",
    ),
    "Vehtari, Gelman and Gabry 2017": (
        "Vehtari A, Gelman A, Gabry J (2017). Practical Bayesian model evaluation using "
        "leave-one-out cross-validation and WAIC. Statistics and Computing 27(5), 1413–1432.",
        "10.1007/s11222-016-9696-4",
    ),
    "Vehtari et al. (2021)": (
        "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). Rank-normalization, "
        "folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian "
        "Analysis 16(2), 667–718.",
        "10.1214/20-BA1221",
    ),
    "Yao et al. 2018": (
        "Yao Y, Vehtari A, Simpson D, Gelman A (2018). Using stacking to average Bayesian "
        "predictive distributions. Bayesian Analysis 13(3), 917–1007.",
        "10.1214/17-BA1091",
    ),
}


def add_references(document: Document) -> None:
    texts = [block.text for block in document.blocks if isinstance(block, Paragraph)]
    texts += [block.note for block in document.blocks if isinstance(block, TextTable)]
    texts += [b.caption for b in document.blocks if isinstance(b, TextTable | Picture)]
    text = " ".join(texts)
    document.section("References")
    document.each(
        "reference",
        [
            f"{work} doi:{doi}" if doi else work
            for key, (work, doi) in _WORKS.items()
            if key in text
        ],
    )
