# Damayanthi, Widana and Sari, E-Jurnal Matematika 12(1), 2023: a loan of 400,000,000 over 96 months at 15.5%.
# Needs your own copy of Tabel Mortalitas Indonesia III: pass --tables with the folder that holds tmi_2011.csv.
version: 1
portfolio: credit_life.csv
bases:
  loan_rate: { mortality: tmi_2011, interest: 0.155 }
  lower_rate: { mortality: tmi_2011, interest: 0.1026 }
products:
  KREDIT:
    plan: credit_life
    basis: loan_rate
    loan: { repayment: annuity, cover: closing_balance }
methods: [prospective]
