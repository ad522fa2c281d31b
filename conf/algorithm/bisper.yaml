_target_: bisper.tuned.BiSPER
name: bisper
style: {title: "BiSPER, tuned", colour: "#D55E00", marker: "o", ours: true}
eps: 1e-2
p_f: 1e-2
length: ${length}
r_max: null  # With null, each query chooses the push threshold from the work that it has done.
branch: auto  # The value push or products forces one of the two ways to answer. See docs/methods.md.
