version: 1
name: fixture
valuation_date: 2026-11-30
output: results
portfolio:
  path: policies.csv
  columns: { issue_date: START }
  lookups: [{ path: lines.csv, by: [product] }]
  formulas: { sum_assured: "THOUSANDS * 1000" }
  keep: "STATUS = 'INFORCE'"
  max_rejects: 1
bases:
  select:
    mortality: { table: select.csv, layout: issue_age, multiplier: 1.1 }
    interest: { by_policy_year: [0.06, 0.05] }
    age_basis: nearest_birthday
  law:
    mortality: { law: de_moivre, omega: 66 }
    interest: { vasicek: { speed: 0.2, mean: 0.05, volatility: 0.01, initial: 0.04 } }
  flat: { mortality: table.csv, interest: 0.04 }
products:
  ENDOW:
    plan: endowment
    basis: select
    expenses: { acquisition: 0.02, collection: 0.025, maintenance: 0.001 }
    zillmer: { allowance: 0.03, years: 2 }
  WHOLE: { plan: whole_life, basis: law, death_benefit_paid: immediately, zillmer: { allowance: 0.01 } }
  LOAN: { plan: credit_life, basis: flat, loan: { repayment: annuity, cover: closing_balance }, zillmer: { allowance: 0 } }
methods: [prospective, zillmer, illinois, premium_sufficiency, gpv]
interim: interpolated
floor: product
sensitivities:
  all: { interest_shift: -0.01, mortality_multiplier: 1.1, lapse_multiplier: 2, expense_multiplier: 1.5 }
gpv:
  discount: { curve: curve.csv, spread: 0.005 }
  lapse: [0.15, 0.05]
  commission: [0.4, 0]
  expenses: { per_policy: 2, of_premium: 0.02, inflation: 0.04 }
  surrender_value: { method: zillmer, share: [0, 0.9] }
  margins: { mortality: 0.1, lapse: -0.1, expenses: 0.1 }
  products:
    LOAN: { mortality: { law: de_moivre, omega: 70 }, deaths: constant_force, due_on_valuation_date: unpaid, death_benefit_paid: start_of_month }
simulation:
  vasicek: { speed: 0.2, mean: 0.05, volatility: 0.01, initial: 0.04 }
  paths: 20
  seed: 1
reports:
  group_by: [line, issue_year]
