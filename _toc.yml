format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/guide/preface
      - file: book/guide/running
      - file: book/guide/notation
  - caption: I. Independent sampling
    numbered: 1
    chapters:
      - file: book/independent/01-simulation-problem
      - file: book/independent/02-random-variables
      - file: book/independent/03-accept-reject
      - file: book/independent/04-importance-sampling
  - caption: II. Markov chains
    numbered: 1
    chapters:
      - file: book/markov/05-finite-chains
      - file: book/markov/06-general-chains
  - caption: III. The core algorithms
    numbered: 1
    chapters:
      - file: book/core/07-gibbs
      - file: book/core/08-metropolis-hastings
      - file: book/core/09-combining-kernels
      - file: book/core/10-data-augmentation
      - file: book/core/11-spatial-models
  - caption: IV. Trusting the output
    numbered: 1
    chapters:
      - file: book/output/12-monte-carlo-error
      - file: book/output/13-convergence-diagnostics
      - file: book/output/14-checking-samplers
  - caption: V. Harder targets
    numbered: 1
    chapters:
      - file: book/harder/15-better-mixing
      - file: book/harder/16-hamiltonian
      - file: book/harder/17-tempering
      - file: book/harder/18-reversible-jump
      - file: book/harder/19-intractable-likelihoods
      - file: book/harder/20-perfect-sampling
  - caption: Reference
    chapters:
      - file: book/reference/playground
      - file: book/reference/methods
      - file: book/guide/your-own-model
      - file: book/reference/library
      - file: book/reference/api
        sections:
          - glob: book/reference/api/*
      - file: book/reference/instructors
      - file: book/reference/data
      - file: book/reference/bibliography
