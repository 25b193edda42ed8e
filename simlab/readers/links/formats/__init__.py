"""One module for each family of formats that hold only networks."""
