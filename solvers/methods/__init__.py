"""The algorithms. `requests.catalogue` names them, and `search.launch` starts them."""
