format: jb-book
root: intro
parts:
  - caption: The model
    numbered: 1
    chapters:
      - file: random-networks
      - file: rules
  - caption: The theory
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
      - file: claims
  - caption: Reference
    chapters:
      - file: reference/notation
      - file: reference/api
      - file: reference/sweeps
      - file: reference/methods
      - file: reference/performance
      - file: reference/development
      - file: reference/bibliography
