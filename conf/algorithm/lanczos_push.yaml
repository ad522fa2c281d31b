_target_: baselines.lanczos.LanczosPush
name: lanczos_push
style: {title: "Lanczos Push", colour: "#225555", marker: ".", ours: false}
steps: 30
r_max: 5e-4
ending: solve  # The value series sums a Neumann series instead, as the authors' program does.
