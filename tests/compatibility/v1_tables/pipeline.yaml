# Tables with bands and defaults, one of them shared by two products. Every rate and amount is made up.
version: 1
name: tables
valuation_date: 2026-11-30
output: results
portfolio:
  path: policies.csv
  lookups:
    - { path: units.csv, by: [policy_id], sum: [units], default: 0 }
bases:
  main:
    mortality: cso_1980
    interest: 0.05
    incidence:
      illness: { table: illness.csv, skip: 1, fill_down: [table_id], where: { table_id: CANCER } }
products:
  SAVINGS:
    plan: endowment
    formulas:
      cash: &cash { path: cash.csv, by: [issue_age, policy_year], value: rate, bands: [policy_year], unit: per_mille, default: 0 }
    benefits:
      surrender: cash * sum_assured
      maturity: sum_assured + 2 * units
  ILLNESS:
    plan: endowment
    formulas:
      cash: *cash
    benefits:
      illness: { pay: sum_assured, then: ended }
      surrender: IF(scheme_number = 3174012345678903, 0.5, 0.25) * cash * sum_assured
methods: [prospective, crvm, gpv]
floor: surrender_value
gpv:
  discount: 0.055
  lapse: [0.1, 0.05]
reports:
  group_by: [product]
