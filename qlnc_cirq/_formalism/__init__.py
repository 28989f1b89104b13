"""The QLNC formalism: tableaus, gates, tasks, programs and network codes."""
