title: Six papers, as they print their models
