_target_: bisper.tuned.BiSPER
name: bisper
style: {title: "BiSPER, tuned", colour: "#D55E00", marker: "o", ours: true}
eps: 1e-2
p_f: 1e-2
length: ${length}
r_max: null  # null: chosen from measured work
branch: auto  # or push, products
