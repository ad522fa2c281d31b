_target_: baselines.commute.CommuteTime
name: commute
style: {title: "EstEff-MC", colour: "#AA4499", marker: "H", ours: false}
eps: 1e-1  # This method's eps is a relative error.
p_f: 1e-2
