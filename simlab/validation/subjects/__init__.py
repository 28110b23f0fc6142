"""What can be judged: prices, Greeks, laws and dependence."""
