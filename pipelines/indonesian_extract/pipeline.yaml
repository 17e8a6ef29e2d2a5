# A made-up extract as an Indonesian policy system might save it: title rows, semicolons, decimal commas, the day
# first, L and P, and a row of totals. All that is detected. The four shaping steps below do the rest.
version: 1
name: indonesian_extract
valuation_date: 2026-11-30
output: ../../outputs/indonesian_extract

portfolio:
  path: ekstrak_polis.csv
  columns: { issue_date: TGL_AKAD } # 1. name what is not recognised
  lookups: # 2. add `product` and `lini` from a side table
    - { path: kode_plan.csv, by: [KODE] }
  formulas: # 3. compute new columns, in order
    policy_id: "NO_POLIS || '-' || NO_MANFAAT" # riders share their policy's number
    sum_assured: "UP_RIBU * 1000"
    # A paid-up policy has no more premiums, so it is valued as a single premium policy for its reduced sum.
    premium_frequency: "CASE WHEN STATUS = 'BEBAS PREMI' THEN 'single' ELSE CARA_BAYAR END"
    ukuran: "CASE WHEN sum_assured >= 250000000 THEN 'besar' ELSE 'kecil' END"
  keep: "STATUS IN ('AKTIF', 'BEBAS PREMI')" # 4. other rows are excluded, and counted

bases:
  statutory: { mortality: cso_1980, interest: 0.055, age_basis: nearest_birthday }

products:
  DWIGUNA: { plan: endowment }
  BERJANGKA: { plan: term }
  SEUMUR_HIDUP: { plan: whole_life }

methods: [prospective, crvm]

reports:
  group_by: [lini, ukuran]
