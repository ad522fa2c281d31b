_target_: bisper.paper.PaperBiSPER
name: bisper_paper
style: {title: "BiSPER", colour: "#0072B2", marker: "s", ours: false}
eps: 1e-2
p_f: 1e-2
length: ${length}
