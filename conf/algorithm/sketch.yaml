_target_: bisper.sketched.SketchedPush
name: sketch
style: {title: "Push + sketch", colour: "#6A3D9A", marker: "x", ours: true}
eps: 1e-3
p_f: 0.01
samples: 64     # each takes one solve to prepare, and more make queries quicker
sketch_seed: 0  # all pairs share one sketch, which the run's seed does not change
