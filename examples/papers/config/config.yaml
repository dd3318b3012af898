title: Three papers, as they print their models
