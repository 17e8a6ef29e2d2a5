# The insurer sample's unit-linked plan, on that sample's assumptions. unit_linked.py is the same model in gaspatchio.
version: 1
name: unit_linked
valuation_date: 2026-11-30
portfolio: portfolio.parquet
formulas:
  risk_rate: { path: &workbook ../pipelines/insurer/Asumsi.xlsx, sheet: Reasuransi, columns: { age: Usia }, by: [age], value: Tarif, bands: [age], unit: per_mille }
bases:
  statutory: { mortality: cso_1980, interest: 0.055 }
products:
  ULK01:
    plan: custom
    formulas:
      allocation: [0.6, 0.6, 0.6, 0.8, 0.8, 0.8, 1]
      penalty: [1, 1, 0.75, 0.5, 0.3, 0]
    fund: { value: fund_value, paid_in: allocation * instalment, charges: 33500 + 1.5 * risk_rate * sum_assured / 12, fee: 0.015 }
    benefits: { death: sum_assured + fund, surrender: (1 - penalty) * fund, maturity: fund }
methods: [gpv]
gpv:
  discount: { curve: ../pipelines/insurer/kurva/Kurva_202611.xlsx, sheet: Kurva, columns: { tenor: Tenor (tahun), rate: IDR } }
  mortality:
    table: cso_1980
    multiplier: { path: *workbook, sheet: Produk, columns: { product: Kode Produk }, by: [product], value: Mortalita }
  lapse: { path: *workbook, sheet: Lapse, columns: { product: Kode Produk, channel: Saluran }, by: [product, channel, policy_year], across: policy_year, bands: [policy_year] }
  commission: { path: *workbook, sheet: Komisi, columns: { premium_months: Bulan Bayar }, by: [premium_months, policy_year], across: policy_year, bands: [premium_months, policy_year] }
  expenses:
    initial: { path: *workbook, sheet: Biaya, columns: { product: Kode Produk }, by: [product], value: Akuisisi }
    per_policy: { path: *workbook, sheet: Biaya, columns: { product: Kode Produk }, by: [product], value: Pemeliharaan }
    of_premium: 0.02
    inflation: 0.035
    as_of: 2025-12-31
  margins: { mortality: 0.1, lapse: -0.1, expenses: 0.1 }
reports:
  tables: [policies, liability]
  formats: [parquet]
