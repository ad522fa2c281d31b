_target_: bisper.sketched.SketchedPush
name: sketch
style: {title: "Push + sketch", colour: "#6A3D9A", marker: "x", ours: true}
eps: 1e-3
p_f: 0.01
samples: 64     # Each sample takes one solve to prepare. More samples make the queries faster.
sketch_seed: 0  # All pairs share one sketch, which depends on this seed and not on the run's.
