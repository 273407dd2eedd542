format: jb-book
root: book/welcome
parts:
  - caption: The model
    numbered: 1
    chapters:
      - file: book/one_urn
      - file: book/interacting_urns
  - caption: The theorems
    numbered: 1
    chapters:
      - file: book/one_pace
      - file: book/general_proof
      - file: book/shared_tables
      - file: book/reducible
  - caption: Case studies
    numbered: 1
    chapters:
      - file: book/reddit
      - file: book/gutenberg
  - caption: Estimation
    numbered: 1
    chapters:
      - file: book/paper_estimator
      - file: book/full_likelihood
      - file: book/intervals_and_tests
      - file: book/model_fit
  - caption: Real data
    numbered: 1
    chapters:
      - file: book/lifting
      - file: book/echoes
      - file: book/robust
      - file: book/own_data
  - caption: Other rules
    numbered: 1
    chapters:
      - file: book/unbalanced
  - caption: Teaching
    chapters:
      - file: book/assignments/index
      - file: book/instructors
  - caption: Appendices
    chapters:
      - file: book/install
      - file: book/notation
      - file: book/paper_map
      - file: book/data
      - file: book/command
      - file: book/api
      - file: book/speed
      - file: book/references
