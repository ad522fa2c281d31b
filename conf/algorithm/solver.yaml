_target_: bisper.solver.Solver
name: solver
style: {title: "Solver", colour: "#000000", marker: "*", ours: true}
eps: 1e-6
expected_pairs: 100  # The more pairs the solver expects, the more time it spends on its preparation.
