_target_: baselines.landmarks.Landmarks
name: push
style: {title: "Push", colour: "#56B4E9", marker: "P", ours: false}
r_max: 1e-4
threshold: raw  # A push needs a residue of r_max. With degree, it needs r_max times the degree.
landmarks: 1
