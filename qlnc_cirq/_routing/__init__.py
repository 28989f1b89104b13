"""RouteQLNC: arbitrary circuits, with idle qubits as the network."""
