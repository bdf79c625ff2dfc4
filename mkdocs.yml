site_name: mipy
site_description: Multiple imputation for tables and buoy records
strict: true
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/reference.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start:
      - index.md
      - tutorials/table.md
      - tutorials/buoy.md
      - recipes.md
      - choosing.md
      - coming-from.md
      - limits.md
  - Use:
      - files.md
      - imputing.md
      - diagnostics.md
      - analysis.md
      - transforming.md
      - tables.md
      - surveys.md
      - this-record.md
      - climate.md
      - saved-files.md
      - outputs.md
      - command-line.md
      - scaling.md
      - scikit-learn.md
      - api.md
  - Methods:
      - methods/chained.md
      - methods/survival.md
      - methods/multilevel.md
      - methods/censored.md
      - methods/skips.md
      - methods/directions.md
      - methods/timeseries.md
      - methods/joint.md
      - methods/regimes.md
  - Validation and benchmarks:
      - validation/validity.md
      - validation/chained.md
      - validation/directions.md
      - validation/timeseries.md
      - validation/joint.md
      - validation/regimes.md
      - validation/pooling.md
      - validation/results.md
      - validation/diagnostics.md
      - validation/files.md
  - Extend:
      - writing-an-imputer.md
      - architecture.md
