_target_: baselines.amc.AMC
name: amc
style: {title: "AMC", colour: "#CC79A7", marker: "D", ours: false}
eps: 1e-1
p_f: 1e-2
length: ${length}
