# Term cover that returns its premiums. return_of_premium.py is the same model in gaspatchio.
version: 1
name: return_of_premium
valuation_date: 2026-11-30
portfolio: portfolio.parquet
bases:
  statutory: { mortality: cso_1980, interest: 0.055 }
products:
  RETURN:
    plan: term
    death_benefit_paid: end_of_month
    formulas:
      cash_share: "LEAST(0.8, 0.2 * (policy_year - 1))"
    benefits:
      death: "GREATEST(sum_assured, 1.1 * premiums_paid)"
      maturity: "1.1 * premiums_paid"
      surrender: "cash_share * premiums_paid"
methods: [gpv]
gpv:
  discount: 0.06
  lapse: [0.15, 0.10, 0.05]
  lapses: always
  commission: [0.30, 0.05, 0]
  expenses: { per_policy: 150000, of_premium: 0.02, inflation: 0.03 }
  due_on_valuation_date: unpaid
reports:
  tables: [policies, liability]
  formats: [parquet]
