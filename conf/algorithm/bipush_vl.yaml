_target_: baselines.landmarks.Landmarks
name: bipush_vl
style: {title: "Bipush-vl", colour: "#44AA99", marker: "h", ours: false}
r_max: 1e-4
threshold: degree  # or raw
samples: 1000
landmarks: 100
index: walks  # or forests, exact
index_samples: 100000
