site_name: fishmse
site_description: Management strategy evaluation for data-limited fisheries
use_directory_urls: false  # So that the built pages also open straight from the disk.
exclude_docs: development.md

theme:
  name: material
  font: false  # No page asks another host for anything.
  icon:
    logo: material/fish
  palette:
    primary: blue grey
    accent: blue
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.betterem:
      smart_enable: all  # So that P* starts no emphasis.
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

hooks: [tests/manual/interface.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            inherited_members: true

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - openmse-and-flr.md
      - glossary.md
      - upgrading.md
  - How to:
      - Test procedures:
          - Build an operating model: stocks.md
          - Start from a real stock: real-stock.md
          - Mix stocks and fleets: mixed-fisheries.md
          - Design an experiment: experiments.md
          - State the objectives: objectives.md
          - Run, resume and scale up: running.md
          - Read the report: report.md
          - Export results: exports.md
          - Write your own parts: own-parts.md
      - Ask more of an experiment:
          - Tune a procedure: analyses/tuning.md
          - Find which data matter: analyses/sensitivity.md
          - Value research: analyses/information.md
          - Value a survey: analyses/monitoring.md
          - Score estimators: analyses/skill.md
      - Use your own data:
          - Assess a stock: assess.md
          - Give advice: advice.md
  - Reference:
      - commands.md
      - keys.md
      - rules.md
      - presets.md
      - data-files.md
      - assessment-files.md
      - results.md
      - python.md
  - Science:
      - model.md
      - validation.md
      - Shipped studies: studies.md
      - Speed: performance.md
      - Catch and index methods:
          - Prior only: methods/prior-only.md
          - DCAC: methods/dcac.md
          - CMSY: methods/cmsy.md
          - BSM and CMSY++: methods/bsm.md
          - Default priors of CMSY++: methods/depletion-network.md
          - AMSY: methods/amsy.md
          - SPiCT: methods/spict.md
          - Merged surveys: methods/merge-surveys.md
          - Depletion within a season: methods/depletion.md
          - The test of contrast: methods/contrast.md
      - Length and age methods:
          - Length-based indicators: methods/lbi.md
          - Mean length: methods/mean-length.md
          - LB-SPR: methods/lbspr.md
          - LBB: methods/lbb.md
          - S6: methods/s6.md
          - Catch curve: methods/catch-curve.md
          - Length cohort analysis: methods/cohort.md
          - Catch-at-age and catch-length: methods/sca.md
      - Fitting a history to data: methods/conditioning.md
      - Life history:
          - Powell–Wetherall: methods/powell-wetherall.md
          - ELEFAN: methods/elefan.md
          - Natural mortality: methods/life-history.md
          - Per-recruit analysis: methods/per-recruit.md
