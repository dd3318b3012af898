# Run what a killed build left half done, without being asked.
rerun-incomplete: true
# The jobs are short: solving for the best schedule would take longer than running them.
scheduler: greedy
