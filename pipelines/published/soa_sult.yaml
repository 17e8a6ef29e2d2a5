# Society of Actuaries sample questions on the Standard Ultimate Life Table at 5%, in dollars.
version: 1
portfolio: soa_sult.csv
bases:
  sult: { mortality: sult, interest: 0.05 }
products:
  ENDOWMENT: { plan: endowment }
  WHOLE_LIFE: { plan: whole_life }
methods: [prospective, fpt]
