format: jb-book
root: intro
parts:
  - caption: The paper's figures
    chapters:
      - file: figures
      - file: figure-1
      - file: figure-2
      - file: figure-3
      - file: figure-4
      - file: figure-5
      - file: figure-6
      - file: figure-7
  - caption: The model
    numbered: 1
    chapters:
      - file: random-networks
      - file: rules
      - file: lasting-activity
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
      - file: symmetry-breaking
      - file: freezing
      - file: other-activations
  - caption: Verdict
    numbered: 1
    chapters:
      - file: claims
  - caption: Your turn
    numbered: 1
    chapters:
      - file: own-rule
      - file: own-network
  - caption: Outlook
    chapters:
      - file: open-questions
  - caption: Reference
    chapters:
      - file: reference/glossary
      - file: reference/notation
      - file: reference/api
      - file: reference/sweeps
      - file: reference/files
      - file: reference/methods
      - file: reference/internals
      - file: reference/performance
      - file: reference/development
      - file: reference/bibliography
