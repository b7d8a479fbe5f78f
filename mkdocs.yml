# The manual as a site that needs no network and no server: `mkdocs build`, then open
# build/manual/index.html.
site_name: rtfem
site_description: Groundwater response times and stream depletion
site_dir: build/manual
hooks: [docs/theme/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Home: index.md
  - Learn:
      - Concepts: concepts.md
      - Tutorial: tutorial.md
      - Installing and running: running.md
  - Guides:
      - Is a steady model good enough?: guide-steady.md
      - How long a warm-up?: guide-warm-up.md
      - When does the river feel a well?: guide-river.md
      - How long until recovery?: guide-recovery.md
  - Topics:
      - MODFLOW models: modflow.md
      - Water tables: water-table.md
      - Stream depletion: depletion.md
      - Measured heads: series.md
      - The report: report.md
      - Using Python: api.md
  - Reference:
      - Case files: case-file.md
      - Results: results.md
      - API reference: api-reference.md
      - GIS layers and rasters: gis.md
      - Meshes: meshes.md
      - Tables: tables.md
      - MODFLOW 6 packages: modflow-packages.md
      - MODFLOW-2005 and NWT: modflow-2005.md
  - Background:
      - Method: method.md
      - Validation: validation.md
      - Performance: performance.md
      - Architecture: architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the reader's own, since web fonts come from another host
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [theme/manual.css]
extra:
  # iframe-worker 1.0.4 lets the search run from a file. Unless it is named here, the theme loads
  # it from another host.
  polyfills: [theme/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search:
      separator: '[\s\-.,=()\[\]{}"/]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false }  # tests/test_docstrings.py checks them
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
