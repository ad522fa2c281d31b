_target_: baselines.landmarks.Landmarks
name: rw_vl
style: {title: "RW-vl", colour: "#997700", marker: "<", ours: false}
samples: 10000
landmarks: 100
index: walks  # The index can also be built from forests, or be exact. See docs/baselines.md.
index_samples: 100000
