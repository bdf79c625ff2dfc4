site_name: mipy
site_description: Multiple imputation for tables and buoy records
strict: true
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/api/templates
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # Beside private names, the members that only the package's own layers share.
            filters: ["!^_", "!^(record|is_of|stacked|merge|keep|roughly_times)$"]
            inherited_members: true
            members_order: source
            heading_level: 3
            show_root_heading: true
            show_bases: false
            show_source: false
            separate_signature: true
            show_signature_annotations: true
            show_attribute_values: false
exclude_docs: api/templates/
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
  - API:
      - api.md
      - api/imputing.md
      - api/analysis.md
      - api/statistics.md
      - api/records.md
      - api/diagnostics.md
      - api/plots.md
      - api/table-methods.md
      - api/column-methods.md
      - api/models.md
      - api/plug-ins.md
      - api/other.md
  - Methods:
      - methods/chained.md
      - methods/survival.md
      - methods/multilevel.md
      - methods/censored.md
      - methods/skips.md
      - methods/lasso.md
      - methods/directions.md
      - methods/timeseries.md
      - methods/joint.md
      - methods/regimes.md
  - Validation and benchmarks:
      - validation/validity.md
      - validation/speed.md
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
