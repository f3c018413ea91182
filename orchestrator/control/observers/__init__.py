"""What estimates the road and the state from sensors."""
