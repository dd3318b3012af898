title: Ebola in West Africa
source: Althaus (2014), PLOS Currents Outbreaks
prose: report/althaus.md

datasets:
  ebola:
    files: data/ebola.csv
    credit: The World Health Organization's counts to 20 August 2014, as gathered by Christian Althaus.

fits:
  guinea: &guinea
    title: Guinea
    model: ebola
    data: ebola
    region: Guinea
    origin: 2013-12-02
    observe: {C: confirmed, D: deaths}
    loss: poisson
    estimate: {beta0: [0.1, 1], k: [0, 0.05], f: [0.1, 1]}
    derived: {r0: beta0 / gamma}
    intervals: true
    bootstrap: 400
  sierra_leone: &later
    <<: *guinea
    title: Sierra Leone
    region: Sierra Leone
    origin: null
    lead: [1, 150]
  liberia:
    <<: *later
    title: Liberia
    region: Liberia
    estimate: {beta0: [0.1, 1], f: [0.1, 1]}

figures:
  guinea_fit: {kind: fit, of: guinea, caption: "Guinea. The totals stay on one side of the curve for weeks, so the bands are wide."}
  leone_fit: {kind: fit, of: sierra_leone, caption: "Sierra Leone, where the start is estimated too."}

claims:
  r0_guinea: {statement: R₀ is 1.51 in Guinea., published: 1.51, value: guinea.derived.r0}
  r0_sierra_leone: {statement: R₀ is 2.53 in Sierra Leone., published: 2.53, value: sierra_leone.derived.r0}
  r0_liberia: {statement: R₀ is 1.59 in Liberia., published: 1.59, value: liberia.derived.r0}
  low_guinea: {statement: Guinea's interval starts at 1.50., published: 1.50, value: guinea.derived_intervals.r0.1}
  high_guinea: {statement: It ends at 1.52., published: 1.52, value: guinea.derived_intervals.r0.2}
