site_name: jaxnlse
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - md_in_html
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
extra_css: [style.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/hooks/docstrings.py]
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            line_length: 80
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            members_order: source
            show_bases: false
            show_source: false
            show_root_heading: true
            heading_level: 3
            filters: ["!^_"]
validation:
  omitted_files: warn
  anchors: warn
hooks: [docs/hooks/gallery.py, docs/hooks/mathematics.py, docs/hooks/pictures.py]
nav:
  - Getting started: index.md
  - Tutorials:
      - tutorials/fibre.md
      - tutorials/condensate.md
      - tutorials/waves.md
      - tutorials/design.md
      - gallery.md
  - Equations and runs:
      - simulating.md
      - generalized.md
      - terms.md
      - dimensions.md
      - axes.md
      - stationary.md
      - trust.md
      - digits.md
  - Optics:
      - fibres.md
      - systems.md
      - measured.md
  - Integrable waves:
      - exact.md
      - scattering.md
  - Working with results:
      - fitting.md
      - least_squares.md
      - ensembles.md
      - saving.md
      - compiling.md
  - Looking things up:
      - reference.md
      - conventions.md
      - format.md
      - performance.md
      - julia.md
      - architecture.md
exclude_docs: |
  *.py
  *.txt
  hooks/
