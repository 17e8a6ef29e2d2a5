# A thesis of Universitas Hasanuddin: Fackler reserves on a fitted Vasicek path, beside those at a constant rate.
# Needs your own tmi_2019.csv and bi_rate.csv (Bank Indonesia's policy rate by month): pass --tables with their folders.
version: 1
portfolio: fackler_vasicek.csv
bases:
  fitted:
    mortality: tmi_2019
    interest:
      vasicek: { history: bi_rate, from: 2010-01-01, to: 2022-12-31, step: year, estimator: weighted }
  constant:
    mortality: tmi_2019
    interest: 0.04 # the path's starting point, the average rate of 2022
products:
  ENDOWMENT: { plan: endowment, basis: fitted }
methods: [fackler, prospective]
reports:
  group_by: [basis]
