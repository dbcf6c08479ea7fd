"""The compiled inner loops of the simulator. Start with `by_customer`."""
