description: Every pipeline on all six studies' contrasts, within-session
datasets: [Gurkok2010, DaSalla2009, Wang2013Speech, Wang2013Mixed, Jahangiri2018, Tong2023]
schemes: [within-session]
metric: accuracy
