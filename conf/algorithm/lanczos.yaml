_target_: baselines.lanczos.Lanczos
name: lanczos
style: {title: "Lanczos", colour: "#EE3377", marker: "8", ours: false}
steps: 100
