"""Where this report meets the items of PRISMA-NMA."""

from collections.abc import Sequence

from pynma.report.content import Document, Picture, TextTable

# Each item's number and topic, how the headings or the names of its figures and tables start, and
# what only the author can add.
_ITEMS = (
    ("2", "Summary", ["Findings"], "Objectives, sources and conclusions"),
    ("S1", "Geometry of the network: methods", ["The network"], ""),
    ("13", "Summary measures", ["Computation", "Comparisons and rankings"], ""),
    (
        "14",
        "Methods of analysis",
        ["The model", "Priors", "Computation", "Model fit"],
        "What was planned",
    ),
    (
        "S2",
        "Assessment of inconsistency",
        ["node-splits", "inconsistency"],
        "What was done about any",
    ),
    (
        "16",
        "Additional analyses: methods",
        ["Scenarios", "Backtest", "Choice of model"],
        "Which were planned",
    ),
    ("S3", "Network structure", ["network"], ""),
    (
        "S4",
        "Geometry of the network: summary",
        ["The network"],
        "Gaps, and the bias that they may bring",
    ),
    (
        "18",
        "Study characteristics",
        ["arms", "Published hazard ratios"],
        "Populations, designs and citations",
    ),
    (
        "20",
        "Results of each study",
        ["arms", "kaplan-meier", "pairwise", "published-hazard-ratios"],
        "Any other estimates",
    ),
    ("21", "Synthesis of results", ["Results in", "Comparisons and rankings"], ""),
    ("S5", "Exploration for inconsistency", ["node-splits", "inconsistency"], ""),
    (
        "23",
        "Additional analyses: results",
        ["Scenarios", "Backtest", "Other populations", "Choice of model", "Model comparison"],
        "",
    ),
    ("25", "Limitations", ["Findings", "Plausibility"], "Transitivity and risk of bias"),
)


def add_checklist(document: Document) -> None:
    rows = [
        [number, topic, places or "Not in this report", rest if places else "All of it"]
        for number, topic, wanted, rest in _ITEMS
        for places in [_places(document, wanted)]
    ]
    document.section("PRISMA-NMA checklist")
    document.say(
        "These are the items of the PRISMA extension for network meta-analysis (Hutton et al. "
        "2015) that an analysis can fill. The others concern the review: its question, protocol, "
        "search, selection, risk of bias, interpretation and funding."
    )
    header = ["Item", "Topic", "Where", "Left for the author"]
    document.table("prisma-nma", "Where each item is found.", header, rows, names=4)


def _places(document: Document, wanted: Sequence[str]) -> str:
    starts = tuple(wanted)
    sections = [h.number for h in document.headings if h.text.startswith(starts)]
    found = [f"Section{'s' if sections[1:] else ''} {', '.join(sections)}"] if sections else []
    found += [
        f"{'Figure' if isinstance(block, Picture) else 'Table'} {block.number}"
        for block in document.blocks
        if isinstance(block, Picture | TextTable) and block.name.startswith(starts)
    ]
    return "; ".join(dict.fromkeys(found))
