_target_: baselines.lanczos.LanczosPush
name: lanczos_push
style: {title: "Lanczos Push", colour: "#225555", marker: ".", ours: false}
steps: 30
r_max: 5e-4
ending: solve  # or series, as in the authors' program
