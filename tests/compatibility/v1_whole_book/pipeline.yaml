# Products written as formulas, short-term cover and reinsurance. Every rate and amount is made up.
version: 1
name: whole_book
valuation_date: 2026-11-30
output: results
portfolio: policies.csv
bases:
  main:
    mortality: cso_1980
    interest: 0.05
    causes: { accident: 0.0006 }
    incidence: { illness: 0.004 }
products:
  PLAN: { plan: endowment, expenses: &expenses { acquisition: 0.02, collection: 0.05, maintenance: 0.001 } }
  RETURN:
    plan: term
    expenses: *expenses
    death_benefit_paid: immediately
    formulas:
      cash_year: LEAST(policy_year, 3)
      cash_share: { path: cash.csv, by: [sex, cash_year], value: share }
    benefits:
      accident: { pay: sum_assured, until: 12 * (45 - issue_age) }
      maturity: refund * premiums_paid
      surrender: cash_share * premiums_paid
  SAVINGS:
    plan: custom
    expenses: *expenses
    formulas:
      stage: [0, 0, 0.1]
      account: (PREVIOUS(account) + 0.5 * instalment) * 1.002
    benefits:
      death: sum_assured + account
      illness: { pay: 0.25 * sum_assured, then: waived, until: premium_months }
      survival: IF(month % 12 = 0, stage * sum_assured, 0)
      maturity: account
    states:
      waived: { premium_share: 0, death: sum_assured, maturity: account }
  LAST:
    plan: custom
    expenses: *expenses
    benefits:
      death_1: { then: second_left }
      death_2: { then: first_left }
    states:
      first_left: { premium_share: 1, death_1: sum_assured }
      second_left: { premium_share: 0, income: sum_assured / 120, death_2: 0 }
  GROUP: { plan: short_term, renews: true, commission: 0.2, claims_ratio: 0.9 }
  TRAVEL: { plan: short_term }
methods: [prospective, zillmer, crvm, gpv]
floor: surrender_value
gpv:
  discount: 0.055
  incidence: { illness: 0.003 }
  lapse: [0.1, 0.05]
  expenses: { per_policy: 4, inflation: 0.03 }
  margins: { mortality: 0.1, incidence: 0.2 }
  segments:
    bank: { lapse: [0.2] }
sensitivities:
  more_illness: { incidence_multiplier: 1.5 }
reports:
  group_by: [product, state]
