# Shelvyana, Hasriati and Nababan, Universitas Riau: the loading of half-yearly term cover under De Moivre's law.
version: 1
portfolio: de_moivre_loading.csv
bases:
  paper:
    mortality: { law: de_moivre, omega: 70 }
    interest: 0.05
products:
  TERM:
    plan: term
    death_benefit_paid: end_of_half_year
    expenses: { acquisition: 0.02, collection: 0.025, maintenance: 0.001 }
methods: [prospective, premium_sufficiency]
