"""The paper's theory: the landscape, its branches, finite temperature and Algorithm 1."""
