# Python, Pango and the fonts from conda-forge, for a computer on which you may install nothing for everybody.
# In this folder: micromamba create -y -f environment.yml
name: qcmu
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pango>=1.44
  - harfbuzz>=4.1
  - fontconfig
  - font-ttf-dejavu
  - pip
  - pip:
      - --constraint constraints.txt
      - .
