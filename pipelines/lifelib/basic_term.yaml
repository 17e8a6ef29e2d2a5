# The gross premium valuation of lifelib's BasicTerm_ME model, from its four input workbooks.
# They are not part of this project: copy them here from the `lifelib` package (libraries/basiclife/BasicTerm_ME).
version: 1
valuation_date: 2021-12-31

portfolio:
  path: model_point_table.xlsx
  lookups:
    - path: premium_table.xlsx
      by: [age_at_entry, policy_term]
      fill_down: [age_at_entry] # each age is written once, above its three terms
  formulas:
    premium_frequency: "12"
    annual_premium: "12 * ROUND(sum_assured * premium_rate, 2)"
  keep: "duration_mth > 0" # the rest is future new business

bases:
  best_estimate:
    mortality: { table: mort_table.xlsx, layout: attained_age }
    interest: 0.03 # for the net premium only; gpv does not use it

products:
  TERM: { plan: term }

methods: [gpv]

gpv:
  discount: { curve: disc_rate_ann.xlsx, interpolation: step }
  lapse: [0.10, 0.08, 0.06, 0.04, 0.02]
  commission: [1, 0]
  expenses: { per_policy: 60, inflation: 0.01 }
  due_on_valuation_date: unpaid
  deaths: constant_force
  death_benefit_paid: start_of_month

reports:
  tables: [policies, liability]
