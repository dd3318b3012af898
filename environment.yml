# The versions of requirements.lock, for conda users: conda env create && conda activate kermack
name: kermack
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -r requirements.lock
      - -e .
