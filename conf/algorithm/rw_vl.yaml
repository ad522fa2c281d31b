_target_: baselines.landmarks.Landmarks
name: rw_vl
style: {title: "RW-vl", colour: "#997700", marker: "<", ours: false}
samples: 10000
landmarks: 100
index: walks  # or forests, exact
index_samples: 100000
