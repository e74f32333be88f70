"""The benchmark book, and the measurements made on it. No part of the product."""
