site_name: polar-gym
site_dir: build/site
strict: true
use_directory_urls: false
hooks: [scripts/site_files.py]
watch: [README.md]
extra_css: [docs/site.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins:
  - search:
      separator: '[\s\-,=()`]+'

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: /agents/
nav:
  - Home: README.md
  - For RL researchers:
      - docs/your-agent.md
      - docs/env.md
      - docs/benchmark.md
      - docs/hidden.md
      - docs/figures.md
      - docs/agents.md
      - docs/networks.md
      - docs/libraries.md
      - docs/family.md
      - docs/profiles.md
  - For engineers:
      - docs/walkthrough.md
      - docs/design.md
      - docs/your-channel.md
      - docs/your-decoder.md
      - docs/evaluate.md
      - docs/sweep.md
      - docs/sequence.md
      - docs/rare.md
      - docs/receivers.md
      - docs/lengths.md
      - docs/modulation.md
      - docs/qam-design.md
      - docs/precoders.md
      - docs/files.md
      - docs/handover.md
  - Evidence:
      - docs/results.md
      - docs/speed.md
      - docs/paper.md
      - Full tables:
          - benchmarks/results/designs.md
          - benchmarks/results/receivers.md
          - benchmarks/results/learners.md
          - benchmarks/results/policy.md
          - benchmarks/results/paper.md
          - benchmarks/results/simulator.md
  - Reference:
      - docs/conventions.md
      - docs/runs.md
      - docs/api.md
      - docs/architecture.md
