_target_: baselines.landmarks.Landmarks
name: abwalk
style: {title: "AbWalk", colour: "#E69F00", marker: "v", ours: false}
samples: 10000
landmarks: 1
