_target_: baselines.geer.GEER
name: geer
style: {title: "GEER", colour: "#009E73", marker: "^", ours: false}
eps: 1e-2
p_f: 1e-2
length: ${length}
