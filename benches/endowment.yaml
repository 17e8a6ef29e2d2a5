# An endowment written as formulas. The benchmark compares it with `plan: endowment`.
version: 1
name: endowment
valuation_date: 2026-11-30
portfolio: portfolio.parquet
bases:
  statutory: { mortality: cso_1980, interest: 0.055 }
products:
  ENDOWMENT:
    plan: custom
    benefits: { death: sum_assured, maturity: sum_assured }
    expenses: { acquisition: 0.025, collection: 0.05, maintenance: 0.002 }
methods: [prospective, gpv]
gpv:
  mortality: { table: cso_1980, multiplier: 0.8 }
  discount: 0.06
  lapse: [0.15, 0.10, 0.05]
  commission: [0.30, 0.05, 0]
  expenses: { per_policy: 150000, of_premium: 0.02, inflation: 0.03 }
  surrender_value: { method: zillmer, share: [0, 0, 0.8, 0.9] }
  margins: { mortality: 0.1, lapse: -0.1, expenses: 0.1 }
reports:
  tables: [policies, liability]
  formats: [parquet]
