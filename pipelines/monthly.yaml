# yaml-language-server: $schema=pipeline.schema.json
# The monthly valuation of a made-up Indonesian portfolio. Amounts are in rupiah.
# Paths are relative to this file. Rates are fractions: 0.055 is 5.5%.
version: 1
name: monthly
valuation_date: 2026-11-30 # for the next month, pass --valuation-date 2026-12-31
output: ../outputs/monthly # each date gets its own folder here

portfolio:
  path: ../data/portfolio_{valuation_date}.csv # CSV, Excel or Parquet; a file, a folder or a glob
  # The usual English and Indonesian headers are recognised. `cadangan check` shows how each was matched.
  # columns: { policy_id: NO_KONTRAK }           # name any that is not
  # formulas: { sum_assured: "UP_RIBU * 1000" }  # SQL expressions
  # keep: "STATUS = 'INFORCE'"                   # other rows are excluded, and counted
  max_rejects: 0 # one bad row stops the run

bases:
  statutory:
    # Built in: cso_1980 and sult. For your own, give its path, or its name with --tables FOLDER.
    mortality: cso_1980
    interest: 0.055
    age_basis: nearest_birthday # how a birth date becomes an age
    causes: { accident: 0.0004 } # the part of the death rate that is due to a cause
    incidence: { illness: 0.003 } # the rate of an event that the life survives; or a table by age
  credit:
    mortality: { table: cso_1980, multiplier: 1.1 }
    interest: { by_policy_year: [0.06, 0.055, 0.05] } # the last rate goes on
    age_basis: last_birthday

# One entry for each value in the portfolio's `product` column. Expenses are shares of the sum assured,
# but collection is a share of the premium. Zillmer's allowance is the acquisition expense unless it is given.
products:
  BERJANGKA:
    plan: term
    basis: statutory
    expenses: { acquisition: 0.003, collection: 0.1, maintenance: 0.0005 }
  DWIGUNA:
    plan: endowment
    basis: statutory
    expenses: { acquisition: 0.025, collection: 0.05, maintenance: 0.002 }
    zillmer: { allowance: 0.025, years: 10 }
  SEUMUR_HIDUP:
    plan: whole_life
    basis: statutory
    death_benefit_paid: immediately
    expenses: { acquisition: 0.015, collection: 0.06, maintenance: 0.001 }
  DANA_HARI_TUA:
    plan: pure_endowment
    basis: statutory
    expenses: { acquisition: 0.02, collection: 0.04, maintenance: 0.002 }
  KREDIT:
    plan: credit_life
    basis: credit
    loan: { repayment: annuity, cover: opening_balance }
    expenses: { acquisition: 0.002, collection: 0.15 }
    zillmer: { allowance: 0 }
  # Products written as formulas. The manual's cookbook has more, and `cadangan check` says each in words.
  PREMI_KEMBALI: # half of the premiums come back, and an accident pays double up to age 70
    plan: term
    basis: statutory
    expenses: { acquisition: 0.003, collection: 0.1, maintenance: 0.0005 }
    formulas:
      cash_share: [0, 0, 0.1, 0.2, 0.3] # by policy year
    benefits:
      accident: { pay: sum_assured, until: 12 * (70 - issue_age) }
      maturity: 0.5 * premiums_paid
      surrender: cash_share * premiums_paid
  BEASISWA: # school fees every five years, which go on free of premium if the parent dies
    plan: custom
    basis: statutory
    expenses: { acquisition: 0.02, collection: 0.05, maintenance: 0.002 }
    formulas:
      fees: IF(month % 60 = 0, 0.25 * sum_assured, 0)
    benefits:
      death: { pay: sum_assured, then: orphaned }
      survival: fees
    states: # the portfolio's `state` column says which one a policy is in
      orphaned: { premium_share: 0, survival: fees }
  KRITIS: # half of the cover is paid early on illness, and premiums stop
    plan: term
    basis: statutory
    expenses: { acquisition: 0.003, collection: 0.1, maintenance: 0.0005 }
    benefits:
      illness: { pay: 0.5 * sum_assured, then: ill }
    states:
      ill: { premium_share: 0, death: 0.5 * sum_assured }
  KUMPULAN: # one-year group cover, held as unearned premium (CAPYBMP)
    plan: short_term
    renews: true
    commission: 0.15
    claims_ratio: 0.7 # above the 0.85 that is held, the unexpired risk would add to the liability

# Also: retrospective, fackler, fpt, crvm, new_jersey, canadian, ohio, premium_sufficiency.
methods: [prospective, zillmer, illinois, gpv]
floor: none # policy or product raises negative reserves to zero; surrender_value raises each to its cash value

# The assumptions of the method gpv: best-estimate cash flows, plus a margin.
gpv:
  mortality: { table: cso_1980, multiplier: 0.8 }
  discount: 0.06 # or { curve: FILE, spread: 0.005 }
  lapse: [0.15, 0.10, 0.05] # by policy year, as are commission and the surrender share
  commission: [0.30, 0.05, 0]
  expenses: { per_policy: 150000, of_premium: 0.02, inflation: 0.03 }
  surrender_value: { method: zillmer, share: [0, 0, 0.8, 0.9] }
  margins: { mortality: 0.1, lapse: -0.1, expenses: 0.1 }
  products:
    KREDIT: { lapse: [0.05], expenses: { per_policy: 25000, inflation: 0.03 } }

sensitivities:
  rates_down: { interest_shift: -0.01 }
  rates_up: { interest_shift: 0.01 }
  heavier_mortality: { mortality_multiplier: 1.1 }

# Discounts the portfolio's cash flows along random paths of the short rate.
simulation:
  vasicek: { speed: 0.2, mean: 0.058, volatility: 0.01, initial: 0.055 }
  paths: 2000
  seed: 1

movement:
  exits: ../data/exits_{valuation_date}.csv # for `close`: tells deaths from lapses
# controls: { max_change: 0.1 } # stops a run whose rows, sum assured or liability move by more than this

reports:
  group_by: [product, branch]
  formats: [parquet, csv, xlsx, html] # add policy_csv for each policy's reserve as CSV
  # tables: [policies, liability, inforce]  # default: every table; fewer is much faster on a large portfolio
