_target_: baselines.tranprob.TranProb
name: tranprob
style: {title: "EstEff-TranProb", colour: "#999933", marker: "p", ours: false}
eps: 1e-1
p_f: 1e-2
length: ${length}
samples: null  # The number of walks for each term. If you set it, the error guarantee no longer holds.
