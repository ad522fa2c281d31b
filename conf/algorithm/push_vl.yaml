_target_: baselines.landmarks.Landmarks
name: push_vl
style: {title: "Push-vl", colour: "#332288", marker: ">", ours: false}
r_max: 1e-4
threshold: degree  # or raw
landmarks: 100
index: walks  # or forests, exact
index_samples: 100000
