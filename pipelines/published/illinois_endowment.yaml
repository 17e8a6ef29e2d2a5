# Sofyan, Universitas Hasanuddin, 2024: Illinois reserves of a 25-year endowment at age 30.
# Needs your own copy of Tabel Mortalitas Indonesia IV: pass --tables with the folder that holds tmi_2019.csv.
version: 1
portfolio: illinois_endowment.csv
bases:
  thesis: { mortality: tmi_2019, interest: 0.0546 } # Bank Indonesia's average rate of 2013 to 2022
products:
  ENDOWMENT: { plan: endowment }
methods: [prospective, illinois]
