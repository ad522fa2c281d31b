_target_: baselines.power.PowerIteration
name: power
style: {title: "Power iteration", colour: "#777777", marker: "X", ours: false}
eps: 1e-2
length: ${length}
