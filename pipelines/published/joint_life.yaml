# Chandra, Widana and Wijayakusuma, Jurnal Matematika 13(1), 2023: a couple aged 33 and 29.
# Needs your own copy of Tabel Mortalitas Indonesia IV: pass --tables with the folder that holds tmi_2019.csv.
version: 1
portfolio: joint_life.csv
bases:
  paper: { mortality: tmi_2019, interest: 0.035 }
products:
  # The paper's allowance is 10,000,000 on a sum assured of 1,130,000,000.
  ENDOWMENT: { plan: endowment, zillmer: { allowance: 0.008849557522123894 } }
  TERM: { plan: term, zillmer: { allowance: 0.008849557522123894 } }
methods: [prospective, illinois, zillmer]
