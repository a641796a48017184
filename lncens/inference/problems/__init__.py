"""What is fitted: each problem holds data, their fit, and a way to simulate more like them."""
