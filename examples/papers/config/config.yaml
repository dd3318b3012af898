title: Seven papers, as they print their models
