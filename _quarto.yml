# `make docs` stages the notebooks in _proc/ beside a copy of this file, so paths here are relative to nbs/.
project:
  type: website
  output-dir: _site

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
        href: guide/assumptions_and_limits.ipynb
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
      - section: Reference
        contents: reference/*
      - section: The package
        contents:
          - 00_package.ipynb
          - 01_errors.ipynb
          - 02_compile.ipynb
      - section: Data
        contents: data/*
      - section: Model
        contents: model/*
      - section: Inference
        contents: inference/*
      - section: Results
        contents: results/*
      - section: Views
        contents: views/*
      - section: Interfaces
        contents: api/*
      - section: Studies
        contents: studies/*

format:
  html:
    theme: default
    css: site.css
    toc: true
    code-copy: true
    html-math-method: mathml
