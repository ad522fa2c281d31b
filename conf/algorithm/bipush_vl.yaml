_target_: baselines.landmarks.Landmarks
name: bipush_vl
style: {title: "Bipush-vl", colour: "#44AA99", marker: "h", ours: false}
r_max: 1e-4
threshold: degree  # A push needs a residue of r_max times the degree. With raw, it needs r_max.
samples: 1000
landmarks: 100
index: walks  # The index can also be built from forests, or be exact. See docs/baselines.md.
index_samples: 100000
