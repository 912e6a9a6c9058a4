format: jb-book
root: intro
parts:
  - caption: The model
    numbered: 1
    chapters:
      - file: random-networks
      - file: rules
  - caption: The paper's theory
    numbered: 1
    chapters:
      - file: quasi-potential
      - file: replicas
      - file: zero-temperature
      - file: hebbian
      - file: feedback-homeostasis
  - caption: The dynamics
    numbered: 1
    chapters:
      - file: lyapunov
      - file: slow-synapses
      - file: computing
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: counting
      - file: lasting-activity
      - file: freezing
      - file: other-activations
  - caption: Verdict
    numbered: 1
    chapters:
      - file: claims
  - caption: Reference
    chapters:
      - file: own-network
      - file: reference/glossary
      - file: reference/notation
      - file: reference/api
      - file: reference/sweeps
      - file: reference/files
      - file: reference/methods
      - file: reference/performance
      - file: reference/development
      - file: reference/bibliography
