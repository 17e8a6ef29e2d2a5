version: 1
name: signed_close
valuation_date: 2027-01-31
portfolio:
  sources:
    individual: { path: "individual_{valuation_date}.csv", keep: status = 'Aktif', exit_reason: status }
    group: { path: "group_{valuation_date:%Y%m}.txt", columns: { policy_id: KONTRAK }, formulas: { currency: "'IDR'" } }
bases:
  statutory:
    mortality: cso_1980
    interest: 0.055
    incidence: { illness: 0.02 }
products:
  BERJANGKA: { plan: term }
  MURAH: { plan: term } # too cheap
  DWIGUNA: { plan: endowment, benefits: { surrender: "IF(policy_year > 1, 0.7 * premiums_paid, 0)" } }
  KREDIT: { plan: credit_life, benefits: { surrender: 0.5 * annual_premium * (1 - month / term_months) } }
  KRITIS:
    plan: term
    benefits:
      illness: { pay: 0.5 * sum_assured, then: ill, after: 3 }
    states:
      ill: { premium_share: 0, mortality_factor: 3, death: 0.5 * sum_assured }
  PAYDI:
    plan: custom
    fund: { value: fund_value, paid_in: 0.85 * instalment, charges: 0.0006 * sum_assured, fee: 0.015, growth: 0.09 }
    benefits: { death: sum_assured + fund, surrender: 0.95 * fund, maturity: fund }
  TABUNGAN:
    plan: custom
    fund: { value: fund_value, paid_in: 0.85 * instalment, credited: "GREATEST(0.045, market_return - 0.01)" }
    benefits: { death: sum_assured + fund, surrender: 0.95 * fund, maturity: fund }
  KUMPULAN: { plan: short_term, renews: true, commission: 0.15, claims_ratio: 0.6 }
  KESEHATAN: { plan: short_term, commission: 0.1, claims_ratio: 0.97 }
methods: [gpv]
gpv:
  discount: { curve: "curve_{valuation_date}.csv" }
  mortality: { table: cso_1980, multiplier: 0.8 }
  lapse: [0.15, 0.1, 0.05]
  commission: [0.1, 0.02]
  expenses: { initial: 0.0005 * sum_assured, per_policy: "IF(currency = 'USD', 4, 60000)", of_premium: 0.01, per_claim: 0.002 * sum_assured, inflation: 0.035 }
  margins: { mortality: 0.1, incidence: 0.15, lapse: 0.1, expenses: 0.1, interest: -0.0025 }
  segments:
    USD: { discount: { curve: "curve_{valuation_date}.csv", spread: -0.02 } }
reinsurance:
  quota: { products: [BERJANGKA, MURAH], pays: 0.4 * claim, premium: "IF(month % 12 = 1, 0.005 * pays, 0)" }
controls: { max_change: 1 }
reports:
  group_by: [line]
  other_reserves: claims.csv
  views:
    by_line: { table: provisions, rows: [line], across: kind, values: [reporting_amount] }
  currency: IDR
  exchange_rates: { path: rates.csv }
ifrs17:
  transition: { date: 2026-11-30, balances: transition.csv }
  group: audited_group
  actuals: actuals.csv
  non_performance: 0.005
  oci: true
