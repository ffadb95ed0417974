"""The sections in the page's order, each as its module in this package and the class in it."""

SECTIONS = (
    "_opening_answer:OpeningAnswer",
    "_overview:OverviewSection",
    "_study:Study",
    "_transfer:Transfers",
    "_leaderboards:Leaderboards",
    "_sweeps:Sweeps",
    "_learning_curves:LearningCurves",
    "_sessions:Sessions",
    "_across_datasets:AcrossDatasets",
    "_comparisons:Comparisons",
    "_trials:Trials",
    "_signal:Signal",
    "_audit:AuditFindings",
    "_provenance:Provenance",
)
