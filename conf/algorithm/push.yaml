_target_: baselines.landmarks.Landmarks
name: push
style: {title: "Push", colour: "#56B4E9", marker: "P", ours: false}
r_max: 1e-4
threshold: raw  # or degree
landmarks: 1
