site_name: simlab
site_description: Monte Carlo comparison of estimators of peer effects in networks
use_directory_urls: false

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list  # a table would call every class attribute "required"
            extensions: [scripts/completed_docstrings.py]
            merge_init_into_class: true
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Glossary: glossary.md
  - Guides:
      - reproduce.md
      - sweeps.md
      - tutorial.md
      - own_data.md
      - choosing.md
      - observation.md
      - targets.md
      - models.md
      - other_languages.md
      - figures.md
  - Designs:
      - configuration.md
      - options.md
      - networks.md
      - dgps.md
      - files.md
  - Methods:
      - estimators.md
      - standard_errors.md
      - warnings.md
      - potential_iv.md
      - unobserved_links.md
      - binary_choices.md
  - Reference:
      - measures.md
      - results.md
      - plugins.md
      - benchmark.md
      - long_runs.md
      - format.md
      - reference.md
  - Evidence:
      - reproductions.md
      - validation.md
      - performance.md
  - architecture.md
