// The parity of eight qubits, gathered on a ninth. A GHZ tree does the CNOTs together.
OPENQASM 2.0;
include "qelib1.inc";
qreg data[8];
qreg check[1];
creg parity[1];
h data;
barrier data;
cx data, check[0];
measure check -> parity;
