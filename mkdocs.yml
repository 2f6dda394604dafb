site_name: jaxnlse
theme:
  name: material
  font: false
  features: [content.code.copy]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences, tables]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            merge_init_into_class: true
            show_bases: false
            show_source: false
            show_root_heading: true
            heading_level: 3
            filters: ["!^_"]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Simulating: simulating.md
  - Your own equation: generalized.md
  - Terms and coupled fields: terms.md
  - Two and three dimensions: dimensions.md
  - Stationary states: stationary.md
  - Light in a fibre: fibres.md
  - Links, lasers and resonators: systems.md
  - Measured data: measured.md
  - Trusting a run: trust.md
  - More digits: digits.md
  - Exact solutions: exact.md
  - Gradients and fitting: fitting.md
  - The nonlinear Fourier transform: scattering.md
  - Ensembles and clusters: ensembles.md
  - Plotting and saving: saving.md
  - Conventions, precision and limits: conventions.md
  - Coming from NonlinearSchrodinger.jl: julia.md
  - Performance: performance.md
  - Reference: reference.md
  - Architecture: architecture.md
exclude_docs: "*.py"
