project:
  type: website
  output-dir: _docs

website:
  title: ncpng_nb
  description: Bayesian network learning with a probability on every edge
  search: true
  page-navigation: true
  navbar:
    left:
      - text: Tutorials
        href: tutorials/01_first_network.ipynb
      - text: Assumptions and limits
        href: guide/01_assumptions_and_limits.ipynb
      - text: Python API
        href: reference/api.qmd
      - text: Command line
        href: reference/command_line.qmd
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - section: Tutorials
        contents: tutorials/*
      - section: Guide
        contents: guide/*
      - section: The method
        contents:
          - section: The model
            contents: model/*
          - section: The exact posterior
            contents: inference/exact/*
          - section: Order search and order MCMC
            contents: inference/orders/*
          - section: Sampling graphs
            contents: inference/mcmc/*
          - section: Sampling a binary outcome
            contents: inference/probit/*
          - section: Missing values and latent confounders
            contents: inference/latent/*
          - section: Runs and convergence
            contents: inference/runs/*
          - section: Checking the model
            contents: criticism/*
      - section: The evidence
        contents:
          - section: Studies
            contents: studies/*
          - section: Benchmarks
            contents: benchmarks/*
      - section: Reference
        contents: reference/*
      - section: The implementation
        contents:
          - section: The package
            contents: package/*
          - section: Data
            contents: data/*
          - section: Files
            contents: files/*
          - section: Results
            contents: results/*
          - section: Views
            contents: views/*
          - section: Estimators
            contents: api/*
          - section: Command line
            contents: cli/*

format:
  html:
    theme: default
    css: site.css
    toc: true
    code-copy: true
    html-math-method: mathml
