# `mkdocs build` writes the manual to site/, and `mkdocs serve` shows it.
# The site has the repository's layout (see docs/site/pages.py), so nav's paths start at the root.
site_name: mibench
site_description: A scikit-learn and MOABB benchmark for EEG decoding of motor and speech imagery
strict: true
use_directory_urls: false
hooks: [docs/site/pages.py]
watch: [README.md, examples, mibench, results]
exclude_docs: "*.py*"

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # nothing is loaded from the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette: {primary: custom, accent: blue}
extra:
  generator: false
extra_css: [docs/site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search:
      separator: '[\s\-.,:=()\[\]"/]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 1
            line_length: 80
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

nav:
  - Home: README.md
  - I have a method:
      - docs/add-a-pipeline.md
      - docs/method-paper.md
  - I have recordings:
      - docs/recordings.md
      - docs/paradigms.md
      - docs/experiment.md
  - Results:
      - Published results: results/README.md
      - The papers' tables: results/papers/README.md
  - Guides:
      - docs/design.md
      - docs/moabb.md
      - Examples: examples/README.md
  - Data:
      - docs/cards.md
      - docs/formats.md
      - docs/arrays.md
      - docs/channels.md
      - docs/tables.md
      - docs/preprocessing.md
      - docs/quality.md
      - docs/public-datasets.md
      - docs/studies.md
      - docs/simulator.md
  - Methods:
      - docs/pipelines.md
      - docs/opponents.md
      - docs/auto.md
  - Runs:
      - docs/running.md
      - docs/statistics.md
      - docs/audit.md
      - docs/explain.md
      - docs/replay.md
      - docs/report.md
      - docs/figures.md
      - docs/results.md
      - docs/speed.md
      - docs/scaling.md
  - Code:
      - docs/api.md
      - API reference:
          - mibench: docs/reference/mibench.md
          - mibench.Results: docs/reference/mibench.Results.md
          - mibench.stats: docs/reference/mibench.stats.md
          - mibench.estimators: docs/reference/mibench.estimators.md
          - mibench.datasets: docs/reference/mibench.datasets.md
          - mibench.paradigms: docs/reference/mibench.paradigms.md
          - mibench.cli: docs/reference/mibench.cli.md
      - docs/contributing.md
