_target_: baselines.landmarks.Landmarks
name: bipush
style: {title: "Bipush", colour: "#882255", marker: "d", ours: false}
r_max: 1e-4
threshold: raw  # A push needs a residue of r_max. With degree, it needs r_max times the degree.
samples: 10000
landmarks: 1
