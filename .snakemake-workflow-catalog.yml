usage:
  mandatory-flags:
    desc: Install kermack into the environment that runs Snakemake; jobs use that interpreter.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: false
