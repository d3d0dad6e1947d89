"""The product against the paper, and SUMO against the product's theory, case by case."""
